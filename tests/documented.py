"""The interpolation of docs/format.md, stated plainly, and tables on which to try a reader."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from synthetic import make_grid, smooth_sir_db, smooth_threshold, write_store

from radarpd.table.axis import Axis
from radarpd.table.grid import Grid


def coordinate(axis, value):
    value = np.asarray(value, float)
    if axis.name == "pfa":
        x, sign = -np.log(value), -1
    elif axis.name.startswith("rho"):
        x, sign = 1 - value, -1
    else:
        x, sign = 10 ** (value / 10) if axis.name == "cnr_db" else value, 1
    with np.errstate(all="ignore"):
        ratio = (x + axis.offset) / (1 + axis.saturation * x)
        return sign * np.log(np.where(x == np.inf, np.divide(1, axis.saturation), ratio))


def weights(axis, values):
    nodes, unit = np.array(axis.nodes), np.eye(len(axis.nodes))
    if not axis.continuous:
        return values[:, None] == nodes
    if axis.name != "pulses":
        return CubicSpline(coordinate(axis, nodes), unit)(coordinate(axis, values))
    firsts = np.clip(np.searchsorted(nodes, values, "right") - 2, 0, max(len(nodes) - 4, 0))
    found = np.empty((len(values), len(nodes)))
    for first in np.unique(firsts):
        own, near = firsts == first, slice(first, first + 4)
        found[own] = BarycentricInterpolator(np.log(nodes[near]), unit[near])(np.log(values[own]))
    return found


def across(axes, values, points):
    values = values[None]
    for axis in axes:
        own = weights(axis, np.atleast_1d(points[axis.name]))
        values = np.einsum("...n,...nr->...r", own, values.reshape(len(values), own.shape[1], -1))
    return values


class Documented:
    """A store's answers. `points` has a number or a flat array for each axis."""

    def __init__(self, store):
        self.grid = grid = store.grid
        v, curves = (
            np.reshape([store.read(own, index) for index in own.indices()], own.shape)
            for own in store.layout.data
        )
        pulses = np.ix_(*(axis.nodes for axis in grid.threshold_axes))[0]
        self.offsets = own = 10 * np.log10((v - 1 + np.sqrt((v - 1) ** 2 + v / pulses)) / 2)
        fine = {axis.name: axis.nodes for axis in grid.threshold_axes}
        for position, axis in enumerate(grid.curve_axes):
            if axis.name in fine:
                own = own.take([fine[axis.name].index(x) for x in axis.nodes], position)
            else:
                own = np.expand_dims(own, position)
        self.curves = curves - own[..., None]

    def threshold(self, points):
        g = 10 ** (across(self.grid.threshold_axes, self.offsets, points)[:, 0] / 10)
        return g * (g + 1) / (g + 1 / (4 * points["pulses"]))

    def required_sir(self, pd, points):
        level, x = np.log((pd - points["pfa"]) / (1 - pd)), np.array(self.grid.levels)
        s = across(self.grid.curve_axes, self.curves, points)
        s = s + across(self.grid.threshold_axes, self.offsets, points)
        s, pivot = np.broadcast_to(s, (len(pd), len(x))).T.copy(), np.searchsorted(x, 0)
        for k in range(pivot, len(x) - 1):
            s[k + 1] = np.maximum(s[k + 1], s[k] + 1e-6)
        for k in range(pivot, 0, -1):
            s[k - 1] = np.minimum(s[k - 1], s[k] - 1e-6)
        h = np.diff(x)[:, None]
        delta = np.diff(s, axis=0) / h
        d = (delta[:-1] * h[1:] + delta[1:] * h[:-1]) / (h[:-1] + h[1:])
        d = np.vstack([delta[0] ** 2 / d[0], d, delta[-1] ** 2 / d[-1]])
        k, i = np.clip(np.searchsorted(x, level) - 1, 0, len(x) - 2), np.arange(len(pd))
        t = np.clip((level - x[k]) / h[k, 0], 0, 1)
        a, b = d[k, i] / delta[k, i], (d[k, i] + d[k + 1, i]) / delta[k, i] - 2
        share = (t * t + a * t * (1 - t)) / (1 + b * t * (1 - t))
        tails = d[0] * np.minimum(level - x[0], 0) + d[-1] * np.maximum(level - x[-1], 0)
        return s[k, i] + (s[k + 1, i] - s[k, i]) * share + tails


def with_finer_thresholds(grid):
    def finer(axis):
        if not axis.is_spline:
            return axis
        middles = axis.value(np.convolve(axis.coordinate(axis.nodes), [0.5, 0.5], "valid"))
        return replace(axis, nodes=tuple(sorted((*axis.nodes, *middles[::2].tolist()))))

    return replace(grid, threshold_axes=tuple(map(finer, grid.threshold_axes)))


def with_reference_cells(grid, counts=(8, 32, np.inf)):
    cells = Axis("reference_cells", tuple(map(float, counts)), False)
    curves, thresholds = grid.curve_axes, grid.threshold_axes
    return Grid(
        (*curves[:2], cells, *curves[2:]), (thresholds[0], cells, *thresholds[1:]), grid.levels
    )


GRIDS = {
    "ranges": with_finer_thresholds(
        make_grid(
            levels=tuple(np.linspace(-9.0, 9.0, 13)),
            pulses=Axis("pulses", (1.0, 2.0, 5.0, 11.0, 30.0), True),
            rho_clutter=Axis("rho_clutter", (0.0, 0.3, 0.6, 0.8, 0.9), True, 0.1),
            shape=Axis("shape", (0.5, 1.5, 5.0, 20.0, np.inf), True, 0.0, 0.02),
        )
    ),
    "lists": make_grid(
        pulses=Axis("pulses", (1.0, 3.0, 9.0), True),
        cnr_db=Axis("cnr_db", (-np.inf, -8.0, 0.0, 9.0, 20.0, np.inf), True, 1e-3, 1e-4),
        shape=[1, 5],
        pfa=Axis("pfa", (1e-8, 1e-3), True),
    ),
    "eight axes, long tails": with_reference_cells(
        with_finer_thresholds(
            make_grid(
                levels=(*np.linspace(-42.0, -7.0, 12), *np.linspace(-6.0, 14.0, 41)),
                shape=Axis("shape", (1.2, 2.0, 9.0), True, -1.0),
                pfa=[1e-16, 1e-6],
            )
        )
    ),
    "one curve": make_grid(
        levels=(-3.0, 0.5, 4.0),
        pulses=[3],
        kappa=[1],
        rho_target=[1],
        rho_clutter=[0],
        cnr_db=[0],
        shape=[2],
        pfa=[1e-4],
    ),
}


def rough_sir_db(*nodes):
    """Curves with long flats in places, whose interpolants then cross from level to level."""
    smooth = smooth_sir_db(*nodes[:-1], np.maximum(nodes[-1], nodes[-1] / 4 - 7))
    rng = np.random.default_rng(0)
    rises = np.diff(smooth, prepend=0) * (rng.random(smooth.shape) < 0.8)
    return np.where(
        abs(nodes[-1]) < 2, smooth, np.cumsum(rises, axis=-1) + 9 * nodes[-1].clip(-1, 1)
    )


def step_sir_db(*nodes):
    """A steady target in spiky clutter: a thousandth of a dB a level, far from 0 dB."""
    level = nodes[-1]
    return smooth_sir_db(*nodes[:-1], 0.0) + 30 + 1e-3 * level + 4.3 * np.minimum(level + 7, 0)


def write(path, grid, sir_db=smooth_sir_db):
    """`synthetic.write_store`, for a grid with or without `reference_cells`."""
    if "reference_cells" not in [axis.name for axis in grid.curve_axes]:
        return write_store(path, grid, sir_db)
    return write_store(
        path,
        grid,
        lambda pulses, kappa, cells, *rest: sir_db(pulses, kappa, *rest) + 20 / cells,
        lambda pulses, cells, *rest: smooth_threshold(pulses, *rest) * (1 + 4 / cells),
        cfar="ca",
        reference_texture="shared",
    )


def write_nine_axes(path, rho_texture=(0.0, 0.5, 0.8, 0.95, 0.99), **config):
    """A store with every axis, whose values rise and then fall along `rho_texture`."""
    grid = with_reference_cells(
        make_grid(tuple(np.linspace(-9.0, 9.0, 9)), rho_target=[0, 1], rho_clutter=[0.5]), (8, 32)
    )
    rho = Axis("rho_texture", rho_texture, len(rho_texture) > 1, 0.01)
    curves, thresholds = ((*x[:-3], rho, *x[-3:]) for x in (grid.curve_axes, grid.threshold_axes))

    def loss(cells, rho):
        return 1 + (4 + 30 * rho * (0.8 - rho)) / cells

    return write_store(
        path,
        with_finer_thresholds(Grid(curves, thresholds, grid.levels)),
        lambda m, k, n, t, c, rho, *rest: smooth_sir_db(m, k, t, c, *rest) + 5 * loss(n, rho),
        lambda m, n, c, rho, *rest: smooth_threshold(m, c, *rest) * loss(n, rho),
        **{"cfar": "ca", "guard_cells": 0} | config,
    )


def random_points(table, count, seed=0):
    """A fifth of the values are nodes."""
    rng, points = np.random.default_rng(seed), {}
    for name, axis in table.axes.items():
        points[name] = rng.choice(axis.nodes, count)
        if axis.continuous:
            inside = axis.value(rng.uniform(*axis.coordinate(axis.nodes)[[0, -1]], count))
            points[name] = np.where(rng.random(count) < 0.8, inside, points[name])
    return points


def random_pd(pfa, count, seed=1):
    """Half lie in the middle of the curve, and the rest reach 1.01 pfa and 1 - 1e-6."""
    rng = np.random.default_rng(seed)
    level = rng.uniform(np.where(np.arange(count) % 2, -3, np.log(0.01 * pfa)), 13.8)
    return pfa + (1 - pfa) / (1 + np.exp(-level))


def allowed_db(pd):
    """5% of the finest tolerance, and half of it in the tails."""
    return np.where((pd >= 0.05) & (pd <= 0.99), 5e-5, 5e-4)


def check_pd(found, sir_db, documented, points):
    """Judged in dB: beside a flat, Pd itself is ill-conditioned."""
    found = np.asarray(found)
    for side in (-1, 1):
        reached = np.clip(found * (1 + side * 1e-13), points["pfa"] * (1 + 1e-14), 1 - 1e-16)
        gap = side * (sir_db - documented.required_sir(reached, points))
        at_end = found >= 1 - 1e-13 if side > 0 else found <= points["pfa"] * (1 + 1e-13)
        assert ((gap < allowed_db(found)) | at_end).all()
