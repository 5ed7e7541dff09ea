"""A CFAR detector's estimate W, formed from simulated reference cells as a radar forms it."""

from functools import partial

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.parameters import from_db
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import distinct_modes, gammas, in_batches, textures
from radarpd.simulation.exact import Modes
from radarpd.simulation.scores import TextureOfScore, is_correlated, window_scores
from radarpd.simulation.voltage import Voltages

_STRONGEST_INTERFERER_DB = 2500.0
"""A stronger one is drawn at this SIR, so that the window's sum stays finite."""


class Window:
    """The reference cells of one scenario, in the order that scores.py gives."""

    def __init__(self, scenario: Scenario, source: type[Modes | Voltages]) -> None:
        """`source` draws the tested cell, and so the cells that hold an interferer too."""
        self._scenario = scenario
        # The voltage-level model's interference has the effective model's law.
        model = "effective" if source is Voltages else scenario.model
        self._modes, self._counts = distinct_modes(scenario, model)
        self._of_score = TextureOfScore(scenario) if is_correlated(scenario) else None
        sir_db = np.array([min(scenario.interferer_sir_db, _STRONGEST_INTERFERER_DB)])
        self._interferer = source(scenario, from_db(sir_db)) if scenario.interferers else None

    def draw_tested(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """A column of the tested cells' textures, and the `ties` that `draw` takes.

        Those are what the window's textures depend on: the scores if it is correlated, and
        otherwise the textures themselves.
        """
        if self._of_score:
            scores = rng.standard_normal(count)
            return np.exp(self._of_score.log_texture(scores))[:, None], scores
        texture = textures(rng, self._scenario, count)
        return texture, np.broadcast_to(texture[:, 0], count)

    def draw(self, rng: np.random.Generator, ties: Floats) -> Floats:
        """W for each tested cell."""
        scenario = self._scenario
        cells = scenario.reference_cells or np.inf
        if np.isfinite(cells):
            return in_batches(partial(self._estimates, rng, int(cells)), cells, ties)
        if scenario.rho_texture == 1:
            return scenario.noise_fraction + scenario.clutter_fraction * ties
        return np.ones(ties.size)

    def _estimates(self, rng: np.random.Generator, cells: int, ties: Floats) -> Floats:
        scenario, texture = self._scenario, self._textures(rng, cells, ties)
        powers = in_batches(partial(self._powers, rng), self._modes.size, texture)
        powers = powers.reshape(-1, cells)
        if self._interferer:
            occupied = np.s_[:, : scenario.interferers]
            powers[occupied] = _with_target(
                rng, self._interferer, texture.reshape(-1, cells)[occupied]
            )
        if scenario.rank:
            return np.partition(powers, scenario.rank - 1)[:, scenario.rank - 1].copy()
        if scenario.cfar == "ca":
            return powers.mean(axis=1)
        halves = powers.reshape(-1, 2, cells // 2).mean(axis=2)
        return halves.max(axis=1) if scenario.cfar == "go" else halves.min(axis=1)

    def _textures(self, rng: np.random.Generator, cells: int, ties: Floats) -> Floats:
        """Of one window after another."""
        scenario, size = self._scenario, ties.size * cells
        if self._of_score:
            return np.exp(self._of_score.log_texture(window_scores(rng, scenario, ties).ravel()))
        if scenario.rho_texture == 1:
            return ties.repeat(cells)
        return np.broadcast_to(textures(rng, scenario, size)[:, 0], size)

    def _powers(self, rng: np.random.Generator, texture: Floats) -> Floats:
        scenario, speckle = self._scenario, gammas(rng, self._counts, texture.size)
        noise = speckle @ np.full(self._modes.size, scenario.noise_fraction)
        clutter = speckle @ (scenario.clutter_fraction * self._modes)
        return (noise + texture * clutter) / scenario.pulses


def _with_target(rng: np.random.Generator, source: Modes | Voltages, texture: Floats) -> Floats:
    """The powers of cells with these textures, each holding a target of its own."""
    column = texture.reshape(-1, 1)
    batches = (column[at : at + source.batch] for at in range(0, len(column), source.batch))
    powers = [source.draw(rng, len(batch), batch)[0] for batch in batches]
    return np.concatenate(powers).reshape(texture.shape)
