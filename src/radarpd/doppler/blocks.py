"""Broadcast arguments and their gains, a block of points at a time, which bounds the memory."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from radarpd.doppler.gains import BlockGains, Gains, Source
from radarpd.doppler.spectrum import cycles_per_pulse
from radarpd.doppler.tabulated import GainTable, TabulatedGains, is_worth_tabulating
from radarpd.model.arrays import Floats

# Gains that points share are kept for the whole call, if they fill at most this many blocks.
_MOST_SHARED_BLOCKS = 4


def in_blocks(array: np.ndarray, shape: tuple[int, ...], step: int) -> Iterator[Floats]:
    """`array`, broadcast to `shape`, in flat float64 blocks of `step` points."""
    whole = np.broadcast_to(array, shape)
    flat = whole.reshape(-1) if whole.flags.c_contiguous or array.size == 1 else whole.flat
    for start in range(0, whole.size, step):
        yield np.asarray(flat[start : start + step], dtype=np.float64)


def gains_in_blocks(
    source: Source,
    doppler_hz: np.ndarray,
    prf_hz: np.ndarray,
    rho: np.ndarray,
    shape: tuple[int, ...],
) -> Iterator[BlockGains | TabulatedGains]:
    """A source's gains for each block of `shape`. Those that points share are found once."""
    doppler_hz, prf_hz, rho = map(_without_repeats, (doppler_hz, prf_hz, rho))
    step = source.filters.block_points
    one_rho = rho.astype(np.float64).ravel() if rho.size == 1 else None

    def each_block(over: tuple[int, ...], points: int) -> Iterator[Gains]:
        rhos = in_blocks(rho, over, points) if one_rho is None else repeat(one_rho)
        return map(Gains, repeat(source), cycles_in_blocks(over, points), rhos)

    def cycles_in_blocks(over: tuple[int, ...], points: int) -> Iterator[Floats]:
        dopplers, prfs = in_blocks(doppler_hz, over, points), in_blocks(prf_hz, over, points)
        return map(cycles_per_pulse, dopplers, prfs)

    distinct_shape = np.broadcast_shapes(doppler_hz.shape, prf_hz.shape, rho.shape)
    distinct = math.prod(distinct_shape)
    if one_rho is not None and is_worth_tabulating(source.filters, distinct):
        table = GainTable(source, one_rho)
        yield from (TabulatedGains(table, cycles) for cycles in cycles_in_blocks(shape, step))
        return
    if distinct == math.prod(shape) or distinct > _MOST_SHARED_BLOCKS * step:
        yield from map(BlockGains, each_block(shape, step))
        return
    (shared,) = each_block(distinct_shape, distinct)
    if distinct == 1:
        yield from repeat(BlockGains(shared))
    else:
        for rows in in_blocks(np.arange(distinct).reshape(distinct_shape), shape, step):
            yield BlockGains(shared, rows.astype(np.intp))


def _without_repeats(array: np.ndarray) -> np.ndarray:
    """Undo broadcasting, such as that of xarray's arguments against each other."""
    return array[(..., *(slice(None) if stride else slice(1) for stride in array.strides))]
