import numpy as np
import pytest
from synthetic import LEVELS, make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd import open_table
from radarpd.errors import TableError
from radarpd.table.axis import Axis
from radarpd.table.compare import compare
from radarpd.table.grid import Grid


@pytest.fixture
def make(tmp_path):
    return lambda name, **options: open_table(write_store(tmp_path / name, **options))


def test_equal_tables_differ_by_nothing_unless_damaged(make):
    a, b = make("a"), make("b")
    result = compare(a, b)
    assert (result["identical"], result["worst_db"], result["notes"]) == (True, 0, [])
    (b.store.path / "required_sir_db/c.1.1.2.1.0.0.0.0").unlink()
    with pytest.raises(TableError, match="missing"):
        compare(a, b)


def test_one_wrong_node_is_found(make):
    node = dict(pulses=4, kappa=1, rho_target=0.6, rho_clutter=0, cnr_db=8, shape=1.5, pfa=1e-4)

    def bumped(*nodes):
        hit = nodes[-1] == LEVELS[20]
        for values, wanted in zip(nodes, node.values(), strict=False):
            hit = hit & (values == wanted)
        return smooth_sir_db(*nodes) + 0.3 * hit

    result = compare(make("a"), make("b", sir_db=bumped))
    where = result["required_sir"]["where"]
    assert 0.299 < result["worst_db"] < 0.5  # a spline overshoots beside a lone bump
    assert [where[name] for name in ("pulses", "kappa", "rho_clutter")] == [4, 1, 0]
    assert where["pd"] == pytest.approx(1 / (1 + np.exp(-LEVELS[20])))
    assert result["threshold"]["worst_db"] == 0


def test_different_grids_are_compared_where_they_overlap(make):
    def plane(tilt):
        return lambda *nodes: 2 * nodes[-1] + tilt * nodes[4]

    other = make_grid(cnr_db=Axis("cnr_db", (-3.0, 7.0, 25.0), True), pulses=[4, 8])
    a = make("a", sir_db=plane(0), threshold=lambda *_: 5.0)
    b = make("b", grid=other, sir_db=plane(0.02), threshold=lambda *_: 5.0, model="dmg")
    result = compare(a, b)
    assert result["worst_db"] == pytest.approx(0.5, abs=1e-4)
    assert result["required_sir"]["where"]["cnr_db"] == 25
    assert [note.split()[0] for note in result["notes"]] == ["model", "pulses", "cnr_db"]
    assert not result["same_model"] and not result["same_domain"]


def test_thresholds_are_compared_in_db(make):
    result = compare(make("a"), make("b", threshold=lambda *nodes: 2 * smooth_threshold(*nodes)))
    assert result["threshold"]["worst_db"] == pytest.approx(3.0103, abs=0.02)


def test_tables_that_share_no_point_say_so(make):
    result = compare(make("a"), make("b", grid=make_grid(kappa=[np.inf])))
    assert result["worst_db"] is None
    assert "share no value of kappa" in result["notes"][-1]


@pytest.mark.parametrize("cfar_first", [False, True])
def test_a_cfar_table_is_compared_with_a_fixed_threshold_at_each_window(tmp_path, cfar_first):
    grid, cells = make_grid(), Axis("reference_cells", (8.0, 16.0), False)
    curve_axes, threshold_axes = list(grid.curve_axes), list(grid.threshold_axes)
    curve_axes.insert(2, cells)
    threshold_axes.insert(1, cells)
    windowed = Grid(tuple(curve_axes), tuple(threshold_axes), grid.levels)
    paths = [
        write_store(tmp_path / "a.zarr", grid, lambda *x: x[-1], lambda *_: 9.0),
        write_store(tmp_path / "b.zarr", windowed, lambda *x: x[-1] + 8 / x[2], lambda *_: 9.0),
    ]
    found = compare(*map(open_table, paths[::-1] if cfar_first else paths))["required_sir"]
    assert found["worst_db"] == pytest.approx(1, abs=1e-4)
    assert found["where"]["reference_cells"] == 8
