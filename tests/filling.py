"""Solving small tables in this process."""

from radarpd.model.options import OPTIONS
from radarpd.pipeline.config.table_config import parse_config
from radarpd.pipeline.execute.runner import SerialRunner
from radarpd.pipeline.solve import staging
from radarpd.table.storage.store_writer import seal_store

RUNNER = SerialRunner()


def config_of(tolerance_db=0.05, **axes):
    options = {key: axes.pop(key) for key in OPTIONS if key in axes}
    return parse_config({"name": "test", "tolerance_db": tolerance_db, **options, "axes": axes})


def fill(path, config, grid, earlier=None, runner=RUNNER):
    staging.create(path, config, grid)
    staging.fill_thresholds(config, path, earlier, runner)
    staging.fill_curves(config, path, earlier, runner)
    seal_store(path)
    return path


class Backwards:
    """A runner that works from the last task to the first, and counts them."""

    def __init__(self):
        self.tasks = {}

    def map(self, function, tasks, *, label, costs=None):
        self.tasks[label] = self.tasks.get(label, 0) + len(tasks)
        return reversed([function(task) for task in reversed(tasks)])
