"""The order of the tests, and their sharing among processes.

Nothing depends on the order but the time. On a fresh clone one process compiles the solver, once,
while the other runs tests that need no solver. Long builds follow, and short tests fill the end.
"""

from fnmatch import fnmatch

from xdist.scheduler import LoadFileScheduling

_SOLVER = "tests/solver/"
_FIRST = (
    f"{_SOLVER}*",
    # These need no solver.
    "tests/table/test_interpolant.py*",
    "tests/table/export/*",
    "tests/simulation/*",
    "tests/table/test_store.py*",
    "tests/table/test_rewritten.py*",
    "tests/pipeline/test_publishing.py*",
    "tests/pipeline/test_remote_workers.py*",
    # These take longest.
    "tests/pipeline/test_failures.py*",
    "tests/pipeline/test_accuracy.py*",
    "tests/pipeline/test_snakemake.py*",
    "tests/pipeline/test_real_builds.py*",
    "tests/pipeline/test_batch_queues.py*",
    "tests/test_manual.py*",
    "tests/pipeline/*",
    "tests/test_released.py*",
)


def place_of(test):
    places = (n for n, pattern in enumerate(_FIRST) if fnmatch(test.nodeid, pattern))
    return next(places, len(_FIRST))


class ByFile(LoadFileScheduling):
    """A file's tests share a process, and so their fixtures. So do all of the solver's."""

    def _split_scope(self, nodeid):
        return _SOLVER if nodeid.startswith(_SOLVER) else super()._split_scope(nodeid)
