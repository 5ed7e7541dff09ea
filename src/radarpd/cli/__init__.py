"""The `radarpd` command."""

import atexit
import functools
import gc
import io
import logging
import sys
import warnings
from typing import Annotated, Any

import typer

import radarpd
from radarpd._jit import COMPILING
from radarpd.cli import audits, exporting, questions, tables
from radarpd.errors import RadarpdError

_PACKAGES = {"yaml": "pyyaml"}

_app = typer.Typer(
    help="Radar detection tables for correlated targets in compound sea clutter.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    tables.build,
    questions.query,
    questions.solve,
    tables.info,
    exporting.plot,
    exporting.export,
    audits.verify,
    audits.diff,
    audits.rebuild,
    tables.schema,
):
    _app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(radarpd.__version__)
        raise typer.Exit


@_app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _print_once(f"radarpd: warning: {' '.join(str(message).split())}")


@functools.cache
def _print_once(line: str) -> None:
    print(line, file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _print_once(f"radarpd: {record.getMessage()}")


def main() -> None:
    """Run the command. An expected failure is one message and exit status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding == "ascii":
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")  # a bare batch job
    warnings.showwarning = _show_warning
    if sys.stderr.isatty():
        COMPILING.setLevel(logging.INFO)
        COMPILING.addHandler(_Notices())
    atexit.register(gc.freeze)  # or Python's last collections walk every library, for nothing
    try:
        _app(prog_name="radarpd")
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module in ("", "radarpd"):
            raise
        package = _PACKAGES.get(module, module)
        sys.exit(
            f"radarpd: this command needs the package {package}, which is not installed; "
            "install radarpd with its dependencies"
        )
    except (RadarpdError, OSError) as error:
        print(f"radarpd: {error}", file=sys.stderr)
        sys.exit(1)
