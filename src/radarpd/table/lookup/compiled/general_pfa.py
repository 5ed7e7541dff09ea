"""The general path from a set threshold to its Pfa, across any axes.

`at_knots` is the `INTERPOLANT` record of an `Inversion`, and `knots` its `PFA_KNOTS`. A binary
search sums the offsets of a few knots, and then the ends of the interval that it finds.
"""

import math
from typing import Any

import numpy as np

from radarpd._jit import kernel, subroutine
from radarpd._lanes import WIDTH
from radarpd.model.arrays import Floats
from radarpd.table.lookup.compiled.memory import (
    address_of,
    beyond,
    call_at,
    doubles,
    int64s,
    interpolant_at,
    is_set,
    local_doubles,
    local_int32s,
    local_int64s,
    local_stencils,
    pfa_knots_at,
    stencil_at,
)
from radarpd.table.lookup.compiled.roots import find_pfas, offset_of, pfa_or_side
from radarpd.table.lookup.compiled.stencils import BATCH, fill_stencils, give_room, value_of
from radarpd.table.lookup.compiled.weights import confined, fill_point
from radarpd.table.lookup.inversion import ENDS
from radarpd.table.lookup.records import COLUMNS, ORDER, POINT_SIZE

_PULSES = COLUMNS["pulses"]
_BATCH_ENDS = BATCH * ENDS


@subroutine
def _at_knot(at_knots: Any, stencil: Any, knot: int, is_slope: int) -> float:
    return value_of(doubles(at_knots.data), (2 * knot + is_slope) * at_knots.level_stride, stencil)


@subroutine
def _answer(
    at_knots: Any, knots: Any, points: Any, v: Any, out: Any, order: Any, size: int
) -> bool:
    """Fill `out` at the `size` rows in `order`. Returns False at a slab that is not loaded."""
    stencils, rows = local_stencils(BATCH), local_int64s(BATCH)
    interval, ends = local_int32s(BATCH), local_doubles(_BATCH_ENDS)
    offset, nearest = local_doubles(BATCH), local_doubles(BATCH)
    y, pfa = local_doubles(BATCH), local_doubles(BATCH)
    term_room = at_knots.terms + ORDER
    room = np.empty(2 * term_room * min(size, BATCH))

    for start in range(0, size, BATCH):
        count = min(BATCH, size - start)
        padded = count + -count % WIDTH
        for i in range(count):
            rows[i] = address_of(beyond(points, order[start + i] * POINT_SIZE))
        give_room(stencils, count, room, term_room)  # in the loop, or numba would free `room` early
        fill_stencils(at_knots, rows, count, stencils)

        for i in range(count):
            stencil = stencil_at(stencils, i)
            if not is_set(at_knots.ready + stencil.slab):
                return False
            offset[i] = offset_of(v[order[start + i]], doubles(rows[i])[_PULSES])
            k = 0
            span = knots.last_interval + 1
            while span > 1:
                half = span >> 1
                k += half * np.intp(_at_knot(at_knots, stencil, k + half, np.intp(0)) >= offset[i])
                span -= half
            interval[i] = k
            width = doubles(knots.knots)[k + 1] - doubles(knots.knots)[k]
            for end in range(ENDS):
                value = _at_knot(at_knots, stencil, k + end % 2, end // 2)
                ends[end * padded + i] = value * width if end // 2 else value
        for i in range(count, padded):
            interval[i], offset[i] = 0, math.nan  # which ends a lane's search at once

        find_pfas(knots, padded, interval, ends, offset, nearest, y, pfa)
        for i in range(count):
            out[order[start + i]] = pfa_or_side(pfa[i], offset[i] - nearest[i], knots.end_slack_db)
    return True


@kernel
def at_points(
    at_knots: int, knots: int, points: Floats, v: Floats, out: Floats, order: np.ndarray
) -> bool:
    """Answer points inside the domain, in this `order`. Returns False if a slab is not loaded."""
    return _answer(
        interpolant_at(at_knots),
        pfa_knots_at(knots),
        doubles(points.ctypes.data),
        doubles(v.ctypes.data),
        doubles(out.ctypes.data),
        int64s(order.ctypes.data),
        len(order),
    )


@kernel(nogil=False)
def at_point(address: int, v: float, values: tuple[float, ...]) -> float:
    """Answer a `CALL`. NaN is no answer, as for a Pfa that is outside the table."""
    call = call_at(address)
    point = local_doubles(POINT_SIZE)
    if fill_point(call, values, point) >= 0:
        return math.nan
    given, pfa, order = local_doubles(1), local_doubles(1), local_int64s(1)
    given[0], order[0] = v, 0
    knots = pfa_knots_at(call.pfa_knots)
    if not _answer(interpolant_at(call.offsets), knots, point, given, pfa, order, np.intp(1)):
        return math.nan
    return confined(knots.axis, pfa[0], call.bounds)
