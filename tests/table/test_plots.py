import numpy as np
import pytest
from scipy.special import expit, logit
from synthetic import make_grid, write_store

import radarpd
from radarpd.table.axis import Axis
from radarpd.table.export.plots import draw


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Its curves are logistic, and centred on an SIR of `pulses`."""
    grid = make_grid(
        kappa=[1, 2, np.inf], shape=Axis("shape", (0.5, 2.0, 9.0, np.inf), True, 0.0, 0.02)
    )
    path = tmp_path_factory.mktemp("plots") / "t.zarr"
    return radarpd.open_table(
        write_store(path, grid, lambda *x: x[0] + 2 * x[-1], lambda *x: 3.0, name="$^$")
    )


def test_pd_is_drawn_against_sir_for_each_value(table):
    (plot,) = draw(table, "pd", None, {"pulses": [1, 4], "pfa": [1e-8]}).axes
    assert [line.get_label() for line in plot.lines] == ["pulses=1", "pulses=4"]
    for line, pulses in zip(plot.lines, (1, 4), strict=True):
        sir_db, pd = line.get_data()
        np.testing.assert_allclose(pd, expit((sir_db - pulses) / 2), atol=1e-5)
        assert pd[0] < 0.01 and pd[-1] > 0.99
    assert "cnr_db=10" in plot.get_title()


def test_a_roc_curve_spans_the_tables_pfa(table):
    (plot,) = draw(table, "roc", None, {"sir_db": [1.0], "swerling": [1]}).axes
    pfa, pd = plot.lines[0].get_data()
    assert (pfa[0], pfa[-1], plot.get_xscale()) == (1e-8, 1e-3, "log")
    np.testing.assert_allclose(pd, (1 + pfa) / 2, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", [axis.name for axis in make_grid().curve_axes])
def test_the_required_sir_is_drawn_along_any_axis(table, name, tmp_path):
    figure = draw(table, "sir", name, {"pd": [0.9]})
    places, sir_db = figure.axes[0].lines[0].get_data()
    pulses = np.array([1, 4]) if name == "pulses" else 1
    assert np.isfinite(places).all()
    np.testing.assert_allclose(sir_db, pulses + 2 * logit(0.9), atol=3e-3)
    figure.savefig(tmp_path / "p.svg")


@pytest.mark.parametrize(
    ("kind", "along", "given", "words"),
    [
        ("sir", None, {}, "along"),
        ("sir", "range", {}, "pulses, kappa"),
        ("sir", "kappa", {"swerling": [1]}, "kappa is what"),
        ("roc", None, {"pfa": [1e-6]}, "pfa is what"),
        ("pd", None, {"cnr_db": [99]}, "cnr_db = 99"),
        ("pd", None, {"cnr_db": list(range(21))}, "21 curves"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(table, kind, along, given, words):
    with pytest.raises(radarpd.InputError, match=words):
        draw(table, kind, along, given)
