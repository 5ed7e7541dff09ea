"""Sealed stores made from closed forms, so that tests of reading need no solver."""

import math

import numpy as np

from radarpd.table.axis import Axis
from radarpd.table.grid import Grid
from radarpd.table.storage.store_writer import StoreWriter, create_store, seal_store

THRESHOLD_AXES = ("pulses", "rho_clutter", "cnr_db", "shape", "pfa")
LEVELS = tuple(np.linspace(-12.0, 10.0, 34).tolist())


def make_grid(levels=LEVELS, **axes):
    """A small grid. Give an Axis, or a list of discrete values, to replace one axis."""
    chosen = {
        "pulses": [1, 4],
        "kappa": [1, 2],
        "rho_target": Axis("rho_target", (0.0, 0.6, 1.0), True, 0.1),
        "rho_clutter": [0.0, 0.5],
        "cnr_db": Axis("cnr_db", (-10.0, 0.0, 8.0, 20.0, 30.0), True),
        "shape": Axis("shape", (0.5, 1.5, 5.0, 20.0), True),
        "pfa": Axis("pfa", (1e-8, 1e-6, 1e-4, 1e-3), True),
    } | axes
    for name, axis in chosen.items():
        if not isinstance(axis, Axis):
            chosen[name] = Axis(name, tuple(map(float, axis)), False)
    return Grid(tuple(chosen.values()), tuple(chosen[name] for name in THRESHOLD_AXES), levels)


def smooth_threshold(pulses, rho_clutter, cnr_db, shape, pfa):
    clutter_share = 1 / (1 + 10 ** (-cnr_db / 10))
    return 1 - np.log(pfa) / np.sqrt(pulses) * (1 + clutter_share * (rho_clutter + 1 / (1 + shape)))


def smooth_sir_db(pulses, kappa, rho_target, rho_clutter, cnr_db, shape, pfa, level):
    threshold = smooth_threshold(pulses, rho_clutter, cnr_db, shape, pfa)
    return 10 * np.log10(threshold) + level * (1 + 2 / kappa + rho_target) + np.tanh(level / 3)


def describe(grid):
    """A config whose domain is the grid's."""

    def domain(axis):
        nodes = [node if math.isfinite(node) else str(node) for node in axis.nodes]
        return {"min": nodes[0], "max": nodes[-1]} if axis.continuous else nodes

    return {
        "name": "synthetic",
        "model": "effective",
        "method": "sdp",
        "texture": "k",
        "target_correlation": "markov",
        "clutter_correlation": "markov",
        "seed": 0,
        "tolerance_db": 0.05,
        "axes": {axis.name: domain(axis) for axis in grid.curve_axes},
    }


def write_store(path, grid=None, sir_db=smooth_sir_db, threshold=smooth_threshold, **config):
    """Store `sir_db` and `threshold`, which get broadcastable node arrays. Returns the path."""
    grid = grid or make_grid()
    create_store(path, grid, describe(grid) | config)
    writer = StoreWriter(path)
    nodes = np.ix_(*(axis.nodes for axis in grid.threshold_axes))
    thresholds = np.broadcast_to(threshold(*nodes), grid.threshold_shape)
    for index in writer.missing_thresholds():
        writer.write_thresholds(index, thresholds[index])
    nodes = np.ix_(*(axis.nodes for axis in grid.curve_axes), grid.levels)
    curves = np.broadcast_to(sir_db(*nodes), grid.curve_shape)
    for index in writer.missing_curves():
        writer.write_curves(index, curves[index])
    seal_store(path)
    return path
