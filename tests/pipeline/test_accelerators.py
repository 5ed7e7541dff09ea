"""Every accelerator, found from the solver's own list, against the reference path.

One that no config here reaches fails these tests, until a config is added for it.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
from filling import RUNNER, config_of, fill

import radarpd
from radarpd.pipeline.audit import accuracy, verify
from radarpd.pipeline.audit.in_words import describe_accelerators
from radarpd.pipeline.plan import promise
from radarpd.pipeline.plan.domain import bare_axes
from radarpd.pipeline.run import stages
from radarpd.pipeline.run.job import Job
from radarpd.pipeline.solve.counting import CountingRunner
from radarpd.solver import accelerators
from radarpd.solver.accelerators import tally
from radarpd.solver.accelerators.requests import TailsRequest
from radarpd.table.grid import Grid
from radarpd.table.storage.store import open_store

pytestmark = pytest.mark.slow
TOLERANCE_DB, BIAS = 0.02, 1.035
NEARLY_COHERENT = [0.95, 0.975, 0.9999, 1]
GAUSSIAN = dict(clutter_correlation="gaussian", rho_target=0.9)
SMALL = [
    config_of(TOLERANCE_DB, pulses=4, rho_target=NEARLY_COHERENT, pfa=1e-4),
    config_of(TOLERANCE_DB, cnr_db=[0, 5, 10, 20], shape=[0.5, 1, 2, 8], pfa=1e-4),
    config_of(TOLERANCE_DB, cfar="ca", reference_cells=8, cnr_db=10, shape=2, pfa=1e-4),
    config_of(
        TOLERANCE_DB, cfar="ca", reference_cells=8, rho_texture=0.8, cnr_db=10, shape=2, pfa=1e-4
    ),
    config_of(TOLERANCE_DB, pulses=4, rho_clutter=0.8, **GAUSSIAN, cnr_db=10, shape=2, pfa=1e-4),
]
EACH = pytest.mark.parametrize("accelerator", accelerators.ACCELERATORS, ids=lambda own: own.name)


class Biased:
    """An accelerator whose target is 0.15 dB too strong."""

    def __init__(self, right):
        self.name, self.answers, self.applies, self._solve = (
            getattr(right, name) for name in ("name", "answers", "applies", "solve")
        )

    def solve(self, request):
        if self.answers is TailsRequest:
            cases = request.cases._replace(signal=BIAS * request.cases.signal)
            return self._solve(replace(request, cases=cases))
        return self._solve(request) - 10 * np.log10(BIAS)


def grid_of(config):
    """For a config of listed values."""
    axes, edges = tuple(bare_axes(config)), promise.edge_levels(min(config.axes["pfa"]))
    levels = tuple(np.linspace(edges[0], edges[-1], 12).tolist())
    return Grid(axes, tuple(axis for axis in axes if axis.spec.in_thresholds), levels)


def solved(path, config):
    """The store, and how many of its values the accelerators served."""
    with tally.counting() as counts:
        store = open_store(fill(path, config, grid_of(config)))
    return store, sum(own["asked"] - own["declined"] for own in counts.values())


def mixed_seas(seed):
    """Configs of a random radar over random seas, with the ends of the domain among them."""
    rng = np.random.default_rng(seed)
    texture = ("k", "pareto", "lognormal")[seed % 3]
    shapes = 10 ** rng.uniform(-1, 1.7, 4) + (texture == "pareto")
    radar = dict(texture=texture, pulses=int(rng.integers(4, 25)), rho_clutter=rng.random())
    radar |= dict(kappa=(1, 2, 0.7)[seed % 3], pfa=[10 ** rng.uniform(-9, -3)])
    cnr_db, rho_target = rng.uniform(-15, 35, 4).tolist(), rng.random()
    wide = dict(cnr_db=["-inf", *cnr_db, "inf"], shape=[*shapes.tolist(), 500, "inf"])
    few = dict(cnr_db=cnr_db[:2], shape=shapes[:2].tolist())
    return [
        config_of(TOLERANCE_DB, **radar, **few, rho_target=NEARLY_COHERENT),
        config_of(TOLERANCE_DB, **radar, **wide, rho_target=rho_target),
        config_of(
            TOLERANCE_DB, **radar, **few, cfar="ca", reference_cells=int(rng.integers(2, 40))
        ),
        config_of(
            TOLERANCE_DB,
            **radar,
            cnr_db=cnr_db[0],
            shape=float(shapes[0]),
            cfar="ca",
            reference_cells=int(rng.integers(2, 40)),
            rho_texture=[rng.random(), 1],
        ),
        config_of(TOLERANCE_DB, **radar, **GAUSSIAN, cnr_db=cnr_db[1], shape=float(shapes[1])),
    ]


@pytest.fixture(scope="module", params=range(3))
def references(request, tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("references"), []
    for n, config in enumerate(mixed_seas(request.param)):
        exact = replace(config.without_accelerators(), tolerance_db=TOLERANCE_DB / 10)
        store, served = solved(folder / f"{n}.zarr", exact)
        assert not served
        found.append((config, store))
    return found


def values(store, variable):
    return np.array([store.read(variable, index) for index in variable.indices()], dtype=float)


@EACH
def test_it_matches_the_reference_on_mixed_seas(tmp_path, monkeypatch, references, accelerator):
    monkeypatch.setattr(accelerators, "ACCELERATORS", (accelerator,))
    reached = 0
    for n, (config, exact) in enumerate(references):
        store, served = solved(tmp_path / f"{n}.zarr", config)
        if served:
            reached += 1
            found, expected = (values(own, own.layout.thresholds) for own in (store, exact))
            np.testing.assert_allclose(found, expected, rtol=1e-5)
            levels = np.array(store.grid.levels)
            found, expected = (
                values(own, own.layout.curves).reshape(-1, len(levels)) for own in (store, exact)
            )
            pfa = np.full(len(found), config.axes["pfa"][0])
            allowed = promise.allowed_db(TOLERANCE_DB, levels, expected, pfa)
            assert (np.abs(found - expected) / allowed).max() < 0.2
    assert reached, f"no config reaches {accelerator.name}"


def worst_error_db(path, config):
    table, options = radarpd.open_table(path), config.options | {"method": "reference"}
    nodes = dict(zip(config.axes, np.ix_(*config.axes.values()), strict=True))
    return np.abs(
        table.required_sir(0.5, **nodes) - radarpd.required_sir(0.5, **nodes, **options)
    ).max()


def publish(config, folder):
    job = Job(config, folder)
    for stage in (stages.plan, stages.thresholds, stages.curves, stages.check, stages.publish):
        stage(job, RUNNER)
    return job.output("zarr")


@EACH
def test_no_wrong_table_is_published_from_a_biased_one(tmp_path, monkeypatch, accelerator):
    monkeypatch.setattr(accelerators, "ACCELERATORS", (Biased(accelerator),))
    stores = ((solved(tmp_path / f"{n}.zarr", config), config) for n, config in enumerate(SMALL))
    reached = next(((store, config) for (store, served), config in stores if served), None)
    assert reached, f"no config reaches {accelerator.name}"
    wrong, config = reached
    with pytest.raises(radarpd.TableError, match="from the solver's"):
        verify.verify(wrong.path)

    path = publish(config, tmp_path)
    records = open_store(path).records
    assert records["accuracy"]["retried"]
    assert worst_error_db(path, config) <= records["accuracy"]["required_sir"]["worst_db"] <= 0.02
    assert "Seeking errors" not in records["accelerators"]


def test_the_search_and_verify_ask_nothing_of_any(tmp_path):
    config = SMALL[1]
    store, served = solved(tmp_path / "t.zarr", config)
    with tally.counting() as counts:
        accuracy.measure(config, store.path, RUNNER, 0)
        verify.verify(store.path)
    assert served and not counts


def test_a_config_may_ask_for_the_reference(tmp_path):
    config = config_of(method="Reference", cnr_db=[0, 10], shape=[1, 4], pfa=1e-4)
    store = open_store(publish(config, tmp_path))
    assert (store.config["method"], store.records["accelerators"]) == ("reference", {})
    assert "approximate" not in json.dumps(store.records["checks"])


def test_counts_add_up_over_tasks_and_over_a_resumed_build(tmp_path):
    for _ in range(2):
        runner = CountingRunner(RUNNER, tmp_path / "counts.json")
        list(runner.map(lambda n: tally.count("mesh", 1000 * n, n), [1, 2], label="Curves"))
    assert describe_accelerators(runner.counts) == [("mesh", "declined 6 of 6,000 values (Curves)")]
