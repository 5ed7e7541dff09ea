"""All that we change inside Snakemake. It touches only our own rules and files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.jobs import Job


def run_in_process(folder: Path) -> None:
    """Run the rules from `folder` in threads, where they share imports and one Dask cluster.

    Snakemake would start itself again for each, and its own switch would affect a host's rules too.
    """
    spawned = vars(Job)["is_run"].fget
    Job.is_run = property(
        lambda job: spawned(job) and not Path(str(job.rule.snakefile)).is_relative_to(folder)
    )


def leave_to_us(persistence: Any, is_ours: Callable[[Any], bool]) -> None:
    """Exempt our files from Snakemake's locks, marks of unfinished work, and backups.

    Each appears in one step, under a lock that a kill releases. Snakemake's would have to be
    cleared by hand after a kill, and it restores a backup in place, under a reader's eyes.
    """

    def without_ours(listing: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arguments: {path for path in listing(*arguments) if not is_ours(path)}

    for name in ("all_inputfiles", "all_outputfiles", "_filter_incomplete_keys"):
        setattr(persistence, name, without_ours(getattr(persistence, name)))
    backup, restore = persistence.backup_output, persistence.restore_output
    persistence.backup_output = lambda path: is_ours(path) or backup(path)
    persistence.restore_output = lambda path: path.exists() if is_ours(path) else restore(path)
