import ast
import subprocess
import sys

import pytest
from commands import ROOT

PACKAGE = ROOT / "src" / "radarpd"
STANDS_ON = {
    "_lanes": set(),
    "model": set(),
    "solver": {"model"},
    "simulation": {"model"},
    "sea": {"model"},
    "doppler": {"model"},
    "table": {"model"},
    "pipeline": {"model", "solver", "simulation", "table", "radarpd", "paper"},
    "paper": {"model", "solver", "simulation", "pipeline", "radarpd"},
    "cli": {"model", "solver", "simulation", "table", "pipeline", "radarpd"},
}
SHARED = {"errors", "_commit", "_jit", "_json", "_lanes"}


def layers_imported(path):
    """The package's own root counts as "radarpd": it reaches every layer."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [node.module]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[:2][-1] for name in names if name.split(".")[0] == "radarpd")


def test_every_layer_is_listed():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(STANDS_ON)


@pytest.mark.parametrize("layer", STANDS_ON)
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        assert set(layers_imported(path)) <= STANDS_ON[layer] | SHARED | {layer}, path


@pytest.mark.parametrize("suffix", ["zarr", "h5"])
def test_reading_a_table_imports_nothing_heavy(suffix):
    program = """
import sys, radarpd
table = radarpd.open_table(sys.argv[1])
point = {name: axis.nodes[0] for name, axis in table.axes.items()}
table.pd([1, 2], **point), table.required_sir(0.5, **point), table.curve(**point)(1.0)
print(*sys.modules)
"""
    command = [sys.executable, "-c", program, ROOT / f"tests/data/format1.{suffix}"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "radarpd.table" in loaded
    assert not loaded & {"dask", "distributed", "snakemake", "matplotlib", "radarpd.solver"}


def test_the_sea_needs_only_numpy_and_scipy():
    program = "import sys, radarpd.sea; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "radarpd.sea" in loaded
    assert not loaded & {"numba", "matplotlib", "xarray", "radarpd.solver", "radarpd.table"}
