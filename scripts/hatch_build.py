"""Hatch's build hook: puts the commit in a wheel or an sdist, which have no git to ask."""

import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    def initialize(self, version, build_data):
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":  # it asks git each time
            return
        commit = runpy.run_path(str(Path(self.root, "src/radarpd/_commit.py")))["installed_commit"]
        record = Path(self._folder.name, "COMMIT")
        record.write_text(f"{commit() or 'unknown'}\n")
        package = "src/radarpd" if self.target_name == "sdist" else "radarpd"
        build_data["force_include"][str(record)] = f"{package}/COMMIT"

    def finalize(self, version, build_data, artifact_path):
        self._folder.cleanup()
