"""What is installed: where its workflow lies, and which code and libraries it runs."""

import ast
import functools
import hashlib
import os
import tempfile
import threading
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from radarpd.table.storage.atomic_file import replacing

_PACKAGE = Path(__file__).parents[1]
NUMERICS = (
    "_lanes/*.py",
    "model/*.py",
    "solver/**/*.py",
    "table/axis.py",
    "table/encoding.py",
    "table/lookup/monotone.py",
    "pipeline/arithmetic.py",
    "pipeline/plan/*.py",
    "pipeline/solve/*.py",
    "pipeline/audit/accuracy.py",
    "pipeline/audit/search/*.py",
)
"""The code that decides a table's numbers."""
_PARSING = threading.Lock()
"""A worker may have many threads, and Python 3.11 cannot parse in two at once."""
_NUMERICAL_PACKAGES = ("radarpd", "numpy", "scipy", "numba", "llvmlite", "numcodecs")


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed package, or else the checkout."""
    shipped = _PACKAGE / "_workflow"
    return shipped if shipped.is_dir() else _PACKAGE.parents[1]


def default_config() -> Path:
    return workflow_root() / "config" / "default.yaml"


def solver_fingerprint() -> str:
    """A hash of what `NUMERICS` says, whatever its comments, docstrings and layout."""
    with _PARSING:
        return _fingerprint()


@functools.cache
def _fingerprint() -> str:
    """Parsing takes each process 0.4 s, so the result is kept beside the bytecode."""
    paths = [path for pattern in NUMERICS for path in sorted(_PACKAGE.glob(pattern))]
    sources = [path.read_bytes() for path in paths]
    checksum = hashlib.sha256(b"\0".join([Path(__file__).read_bytes(), *sources])).hexdigest()
    kept = Path(__file__).with_name("__pycache__") / "fingerprint"
    with suppress(OSError, ValueError):
        kept_checksum, fingerprint = kept.read_text().split()
        if kept_checksum == checksum:
            return fingerprint
    meaning = "".join(_meaning(ast.parse(source)) for source in sources)
    fingerprint = hashlib.sha256(meaning.encode()).hexdigest()[:16]
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        with replacing(kept) as scratch:
            scratch.write_text(f"{checksum} {fingerprint}")
    return fingerprint


def _meaning(node: object) -> str:
    """Like `ast.dump`, but the same in Python versions that add empty fields."""
    if isinstance(node, list):
        return "".join(map(_meaning, node))
    if not isinstance(node, ast.AST):
        return f"{node!a},"
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    fields = (f"{name}={_meaning(x)}" for name, x in ast.iter_fields(node) if x not in (None, []))
    return f"{type(node).__name__}({''.join(fields)})"


@functools.cache
def numerical_versions() -> dict[str, str]:
    """What must be equal on two machines for them to share a build."""
    versions = {name: metadata.version(name) for name in _NUMERICAL_PACKAGES}
    return versions | {"the solver": solver_fingerprint()}


def cache_variables(spare: Path) -> dict[str, str]:
    """The environment that moves the libraries' caches to `spare`, if the user's is read-only."""
    try:
        usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        usual.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=usual).close()
    except (OSError, RuntimeError):
        return {"XDG_CACHE_HOME": str(spare), "MPLCONFIGDIR": str(spare / "matplotlib")}
    return {}
