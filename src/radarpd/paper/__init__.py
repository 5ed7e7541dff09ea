"""The paper's figures, statistical findings and run-time table, computed afresh."""

from pathlib import Path

from radarpd.paper import figures, findings, runtimes
from radarpd.pipeline.execute.runner import Runner, SerialRunner

__all__ = ["draw_paper"]


def draw_paper(out_dir: str | Path, runner: Runner | None = None, *, quick: bool = False) -> None:
    """Write the figures as PNG, with findings.md and runtimes.md, into `out_dir`.

    `quick` writes the same files from samples too small to conclude anything.
    """
    folder = Path(out_dir)
    folder.mkdir(parents=True, exist_ok=True)
    effort = findings.QUICK if quick else findings.PUBLISHED
    results, power = findings.measure(effort, runner or SerialRunner())
    (folder / "findings.md").write_text(findings.describe(results, power, effort), "utf-8")
    for name, figure in figures.draw(results, power, effort):
        figure.savefig(folder / f"{name}.png", dpi=130)
    # Timed here and last, so that no worker of ours competes for the processor.
    rows = runtimes.measure(draws=1, points=5) if quick else runtimes.measure()
    (folder / "runtimes.md").write_text(runtimes.describe(rows), "utf-8")
