"""A CFAR detector's estimate W, formed from simulated reference cells as a radar forms it."""

from functools import partial

import numpy as np

from radarpd.model.arrays import Floats
from radarpd.model.scenario import Scenario
from radarpd.simulation.cells import distinct_modes, gammas, in_batches, textures


class Window:
    """The reference cells of one scenario, with the speckle spectrum of `model`."""

    def __init__(self, scenario: Scenario, model: str) -> None:
        self._scenario = scenario
        self._modes, self._counts = distinct_modes(scenario, model)

    def draw(self, rng: np.random.Generator, count: int, tested_texture: Floats) -> Floats:
        """W for each of `count` tested cells."""
        scenario, texture = self._scenario, np.broadcast_to(tested_texture[:, 0], count)
        cells = scenario.reference_cells or np.inf
        if np.isfinite(cells):
            return in_batches(partial(self._estimates, rng, int(cells)), cells, texture)
        if scenario.reference_texture == "shared":
            return scenario.noise_fraction + scenario.clutter_fraction * texture
        return np.ones(count)

    def _estimates(self, rng: np.random.Generator, cells: int, tested: Floats) -> Floats:
        scenario, size = self._scenario, tested.size * cells
        if scenario.reference_texture == "shared":
            texture = tested.repeat(cells)
        else:
            texture = np.broadcast_to(textures(rng, scenario, size)[:, 0], size)
        powers = in_batches(partial(self._powers, rng), self._modes.size, texture)
        powers = powers.reshape(-1, cells)
        if scenario.rank:
            return np.partition(powers, scenario.rank - 1)[:, scenario.rank - 1].copy()
        if scenario.cfar == "ca":
            return powers.mean(axis=1)
        halves = powers.reshape(-1, 2, cells // 2).mean(axis=2)
        return halves.max(axis=1) if scenario.cfar == "go" else halves.min(axis=1)

    def _powers(self, rng: np.random.Generator, texture: Floats) -> Floats:
        scenario, speckle = self._scenario, gammas(rng, self._counts, texture.size)
        noise = speckle @ np.full(self._modes.size, scenario.noise_fraction)
        clutter = speckle @ (scenario.clutter_fraction * self._modes)
        return (noise + texture * clutter) / scenario.pulses
