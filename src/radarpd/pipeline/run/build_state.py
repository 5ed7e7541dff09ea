"""What the stages of one build share. None of it outlives the build."""

import threading
from contextlib import ExitStack
from pathlib import Path

from radarpd.pipeline.execute.hosted_cluster import HostedClusters
from radarpd.pipeline.execute.interruption import Interruption
from radarpd.pipeline.execute.pinned_process import PinnedProcesses
from radarpd.pipeline.run.job import Job
from radarpd.pipeline.run.locks import locked

_CLAIM_SECONDS = 2
"""A build that was just killed may take this long to let go of its table."""


class BuildState(ExitStack):
    """One call of `build`, or one run of Snakemake, with all its tables."""

    def __init__(self) -> None:
        super().__init__()
        self.interruption = Interruption()
        self.failures: list[Exception] = []
        """What stopped the stages, since Snakemake passes on only that a job failed."""
        self._outdated: dict[Path, list[Path]] = {}
        self._claimed: set[Path] = set()
        self._claiming = threading.Lock()
        # These close in reverse, so no worker is still writing when another build may begin.
        self._claims = self.enter_context(ExitStack())
        self.clusters = self.enter_context(HostedClusters(self.interruption))
        self.pinned = self.enter_context(PinnedProcesses(self.interruption))
        self.callback(self.interruption.set)

    def outdated(self, job: Job) -> list[Path]:
        """`job.outdated()` as it was when first asked, so that no table is read twice."""
        if job.home not in self._outdated:
            self._outdated[job.home] = job.outdated()
        return self._outdated[job.home]

    def claim(self, job: Job) -> None:
        """Keep every other build of this table out until this one ends."""
        lock = job.home.resolve() / "build.lock"
        refusal = f"another build of {job.output('zarr').resolve()} is running"
        with self._claiming:
            if lock not in self._claimed:
                self._claims.enter_context(locked(lock, _CLAIM_SECONDS, refusal, self.interruption))
                self._claimed.add(lock)
                self.pinned.prepare("radarpd.pipeline.plan.nodes", "radarpd.pipeline.solve.rounds")
