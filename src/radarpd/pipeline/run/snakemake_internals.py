"""All that we change inside Snakemake. It touches only our own rules and files."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake.settings.types import ConfigSettings

from radarpd.pipeline.run.build_state import BuildState

RULE_FILES = ("plan", "solve", "check", "publish", "export", "paper")
"""By name, since a host may keep files of its own among them."""


@dataclass
class SettingsWithState(ConfigSettings):
    """Carries a build's state to the Snakefile. The config cannot, since Snakemake copies it."""

    state: BuildState | None = None


def state_of(workflow: Any) -> BuildState:
    """The state that `build` sent, or else one that ends with the workflow.

    Every use of our Snakefile as a module of that workflow gets the same one.
    """
    settings = workflow.config_settings
    if isinstance(settings, SettingsWithState) and settings.state:
        return settings.state
    if not hasattr(workflow, "radarpd_state"):
        state = workflow.radarpd_state = BuildState()
        tear_down = workflow.tear_down

        def tear_down_with_state() -> None:
            with state:
                tear_down()

        workflow.tear_down = tear_down_with_state
    return workflow.radarpd_state


@functools.cache  # the change is to a class, so it is made once
def run_in_process(folder: Path) -> None:
    """Run our rules, in `folder`, in threads, where they share imports and one Dask cluster.

    Snakemake would start itself again for each, and its own switch would affect a host's rules too.
    """
    spawned = vars(Job)["is_run"].fget
    ours = {folder / "workflow" / "rules" / f"{name}.smk" for name in RULE_FILES}
    Job.is_run = property(lambda job: spawned(job) and Path(str(job.rule.snakefile)) not in ours)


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
