import pytest
from matplotlib.image import imread

from radarpd.paper import draw_paper, runtimes

pytestmark = pytest.mark.slow


def test_the_quick_run_draws_every_figure_and_sees_the_worst_case(tmp_path):
    draw_paper(tmp_path / "paper", quick=True)
    figures = list((tmp_path / "paper").glob("*.png"))
    assert len(figures) == 14
    assert all(imread(figure).std() > 0.05 for figure in figures)
    lines = (tmp_path / "paper/findings.md").read_text("utf-8").splitlines()
    assert "| rejected |" in next(line for line in lines if "ρs = 0+" in line)
    assert (tmp_path / "paper/runtimes.md").read_text("utf-8").count("| sp |") == 3


def test_the_saddle_point_error_is_the_published_one():
    errors = {row[:2]: row.error for row in runtimes.measure(draws=2)}
    assert errors["effective", "sp"] == pytest.approx(3.58e-2, rel=0.25)
    assert errors["diagonal", "sdp"] < 1e-3 < errors["dmg", "sdp"]
