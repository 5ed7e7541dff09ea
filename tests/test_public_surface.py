"""Every name, argument, flag and config key of the latest release must still be taken.

At a release, add to the record with `python tests/test_public_surface.py`. Never take from it.
"""

import inspect
import json
from pathlib import Path

import typer

import radarpd
from radarpd.cli import _app
from radarpd.model.axes import AXES
from radarpd.pipeline.config.table_config import KEYS

RECORD = Path(__file__).parent / "data" / "public.json"


def arguments(call):
    """Each as it may be passed: by name, and by its place."""
    if not inspect.isfunction(call):
        return []
    parameters = inspect.signature(call).parameters.values()
    named = [own for own in parameters if own.kind not in (own.VAR_KEYWORD, own.VAR_POSITIONAL)]
    placed = [own.name for own in named if own.kind != own.KEYWORD_ONLY]
    return [own.name for own in named] + [f"{name}@{n}" for n, name in enumerate(placed)]


def surface():
    found = {"config": [*KEYS], "config axes": [*AXES]}
    for module in (radarpd, radarpd.doppler, radarpd.sea, radarpd.simulation):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = arguments(getattr(module, name))
    for name in (
        "pd",
        "required_sir",
        "threshold",
        "survival",
        "bind",
        "curve",
        "function",
        "to_xarray",
    ):
        found[f"Table.{name}"] = arguments(getattr(radarpd.Table, name))
    for name, command in typer.main.get_command(_app).commands.items():
        flags = (flag for parameter in command.params for flag in parameter.opts)
        found[f"radarpd {name}"] = [flag for flag in flags if flag.startswith("-")]
    return found


def test_nothing_public_is_gone():
    now, released = surface(), json.loads(RECORD.read_text())
    assert released.keys() <= now.keys()
    for name, words in released.items():
        assert set(words.split()) <= set(now[name]), name


if __name__ == "__main__":
    RECORD.write_text(json.dumps({k: " ".join(v) for k, v in surface().items()}, indent=0) + "\n")
