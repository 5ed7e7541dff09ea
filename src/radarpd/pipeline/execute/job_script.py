"""A batch job's script: the site's jobqueue.yaml, then the user's cluster file, then our needs."""

import importlib
import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dask

from radarpd.errors import BuildError, InputError
from radarpd.pipeline.arithmetic import NEEDED_FEATURES, portable_variables
from radarpd.pipeline.execute.cluster_file import LISTS, as_list
from radarpd.pipeline.execute.worker_source import LOOPBACK, WORKER_VARIABLES

_OLD_NAMES = dict(zip(LISTS, ("job-extra", "header-skip", "env-extra", "extra"), strict=True))
_DASK_VARIABLES = {
    "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


class JobScripts:
    """Jobs are submitted from `logs`, since a directive cannot hold every path."""

    def __init__(self, queue: Mapping[str, Any], folder: Path) -> None:
        self.system, self.count = queue["system"], queue["jobs"]
        try:
            module = importlib.import_module(f"dask_jobqueue.{self.system}")
        except ImportError:
            raise BuildError("install radarpd's cluster extra to use a batch queue") from None
        self._kind = getattr(module, f"{self.system.upper()}Job")
        options = {key: value for key, value in queue.items() if key not in ("system", "jobs")}

        def site(key: str) -> Any:
            return dask.config.get(f"jobqueue.{self.system}.{key}", None)

        for key in LISTS:
            if options.get(key) != []:
                ours = options.get(key, [])
                options[key] = as_list(site(key) or site(_OLD_NAMES[key]) or []) + ours
        for key, usual in (("python", shlex.quote(sys.executable)), ("interface", None)):
            options.setdefault(key, site(key) or usual)
        options.setdefault("job_name", "radarpd" if site("name") == "dask-worker" else site("name"))
        if Path(options["python"]).is_file():
            options["python"] = shlex.quote(options["python"])
        if scratch := options.get("local_directory") or site("local_directory"):
            options["local_directory"] = f'"{scratch}"' if " " in str(scratch) else scratch
        logs = options.pop("log_directory", None) or site("log_directory") or folder / "logs"
        self.logs = Path(os.path.expandvars(logs)).expanduser().absolute()

        given = (site("scheduler_options") or {}) | options.pop("scheduler_options", {})
        quiet = {"dashboard": False, "dashboard_address": LOOPBACK}
        where = {} if "host" in given else {"interface": options["interface"]}
        self.scheduler_options = quiet | where | given | {"protocol": "tls", "jupyter": False}
        if self.system == "sge":
            shell = _shell_directive(options, site("shebang"))
            options["job_extra_directives"] = [*options["job_extra_directives"], *shell]
        parallel = any(re.search(r"(^|\s)-pe\s", own) for own in options["job_extra_directives"])
        if self.system == "sge" and options["cores"] > 1 and not parallel:
            raise InputError(
                f"SGE gives a job one core, not {options['cores']}, unless job_extra_directives "
                f"names a parallel environment, such as -pe smp {options['cores']}"
            )
        self._options = options

    def job(self, address: str, key: Path, name: str) -> Any:
        """dask-jobqueue's job. Its output goes to NAME.log, and it leaves NAME.ended."""
        options, path = dict(self._options), shlex.quote(str(self.logs / name))
        variables = (WORKER_VARIABLES | _DASK_VARIABLES).items()
        options["job_script_prologue"] = [
            f"exec >>{path}.log 2>&1",
            f"trap {shlex.quote(f'touch {path}.ended')} EXIT",
            *(f"export {name}={shlex.quote(value)}" for name, value in variables),
            *options["job_script_prologue"],
            _pinning_line(),
        ]
        keys = [f"--tls-{part} {shlex.quote(str(key))}" for part in ("ca-file", "cert", "key")]
        quiet = ["--no-dashboard", "--dashboard-address", LOOPBACK]
        options["worker_extra_args"] = [*quiet, *options["worker_extra_args"], *keys]
        cores = options["cores"]
        return self._kind(
            address, name, processes=cores, protocol="tls", log_directory=".", **options
        )

    def example(self) -> str:
        return str(self.job("tls://SCHEDULER:PORT", Path("KEY_FILE"), "NAME").job_script())


def _pinning_line() -> str:
    """Only where the node can run such code, and after any module that the prologue loads."""
    tests = [f"grep -qsw {feature} /proc/cpuinfo" for feature in NEEDED_FEATURES]
    settings = [f"{name}={shlex.quote(value)}" for name, value in portable_variables().items()]
    # A job may inherit them from the process that submits it.
    names = " ".join(portable_variables())
    return f"if {' && '.join(tests)}; then export {' '.join(settings)}; else unset {names}; fi"


def _shell_directive(options: Mapping[str, Any], site_shebang: str | None) -> list[str]:
    """SGE ignores the shebang by default, and runs csh, so ask for the shell unless someone has."""
    settled = options["job_extra_directives"] + options["job_directives_skip"]
    if any(re.search(r"(^|\s)-S(\s|$)", directive) for directive in settled):
        return []
    shell = re.match(r"#!\s*(/\S*sh)(\s|$)", options.get("shebang") or site_shebang or "")
    return [f"-S {shell[1] if shell else '/bin/bash'}"]
