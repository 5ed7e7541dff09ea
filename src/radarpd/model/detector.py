"""CFAR detectors, which compare the tested cell with a multiple of a window's estimate W."""

from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, common_shape
from radarpd.model.parameters import EXACT_METHODS, checked, choice

DETECTORS = ("ca", "go", "so", "os")
"""W is the cells' mean, the greater or the smaller of the halves' means, or an order statistic."""
REFERENCE_TEXTURES = ("independent", "shared")
"""Each reference cell has a texture of its own, or all have the tested cell's."""
NUMBERS = (
    "reference_cells",
    "rank",
    "rho_texture",
    "guard_cells",
    "interferers",
    "interferer_sir_db",
)
"""The detector's numeric keywords."""
GUARD_CELLS = 2
"""The default: one on each side of the tested cell."""
MOST_CORRELATED_CELLS = 1024
"""The longest window whose texture may be partly correlated."""


def checked_detector(
    cfar: Any,
    reference_cells: Any = None,
    rank: Any = None,
    reference_texture: Any = None,
    rho_texture: Any = None,
    guard_cells: Any = None,
    interferers: Any = None,
    interferer_sir_db: Any = None,
) -> tuple[dict[str, Floats], str]:
    """The detector's numbers, and its `reference_texture`. None means not given.

    The numbers are `reference_cells` for any `cfar`, and the resolved `rank` too for `os`. They
    hold `rho_texture` and `guard_cells` only if the first was given, and it then takes the place
    of `reference_texture`. They hold `interferers` and `interferer_sir_db` only if the first was.
    """
    window = REFERENCE_TEXTURES[0] if reference_texture is None else reference_texture
    choice("reference_texture", window, REFERENCE_TEXTURES)
    if cfar is None:
        given = {
            "reference_cells": reference_cells,
            "rank": rank,
            "reference_texture": window if window != REFERENCE_TEXTURES[0] else None,
            "rho_texture": rho_texture,
            "guard_cells": guard_cells,
            "interferers": interferers,
            "interferer_sir_db": interferer_sir_db,
        }
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"{name} needs cfar, which is one of {', '.join(DETECTORS)}")
        return {}, window

    if reference_texture is not None and rho_texture is not None:
        raise InputError(
            "rho_texture takes the place of reference_texture (0 is independent, and 1 is "
            "shared): give one, not both"
        )
    numbers = _checked_estimate(cfar, reference_cells, rank)
    cells = numbers["reference_cells"]
    guard = _checked_guard(GUARD_CELLS if guard_cells is None else guard_cells)
    if rho_texture is not None:
        numbers["rho_texture"] = _checked_rho_texture(rho_texture, cells)
        numbers["guard_cells"] = guard
    numbers |= _checked_interferers(interferers, interferer_sir_db, cells)
    if rho_texture is None and guard.ndim:
        # The guard cannot matter to an independent or shared texture, but it shapes the result.
        common_shape(numbers | {"guard_cells": guard})
        numbers["reference_cells"] = cells + np.zeros_like(guard)
    return numbers, window


def _checked_estimate(cfar: Any, reference_cells: Any, rank: Any) -> dict[str, Floats]:
    choice("cfar", cfar, DETECTORS)
    if reference_cells is None:
        raise InputError(f"cfar {cfar} needs reference_cells, the number on both sides together")
    cells = checked("reference_cells", reference_cells)
    if cfar != "ca" and np.isinf(cells).any():
        raise InputError(f"reference_cells may be inf only for cfar ca, not for {cfar}")
    if cfar in ("go", "so") and (odd := cells % 2 == 1).any():
        raise InputError(
            f"reference_cells must be even for cfar {cfar}, which compares two halves, "
            f"not {cells[odd].flat[0]:g}"
        )
    if cfar != "os":
        if rank is not None:
            raise InputError(f"rank is only for cfar os, not for {cfar}")
        return {"reference_cells": cells}

    ranks = np.asarray(np.ceil(0.75 * cells)) if rank is None else checked("rank", rank)
    numbers = {"reference_cells": cells, "rank": ranks}
    common_shape(numbers)
    cells, ranks = np.broadcast_arrays(cells, ranks)
    if (above := ranks > cells).any():
        raise InputError(
            f"rank must be from 1 to reference_cells ({cells[above].flat[0]:g}), "
            f"not {ranks[above].flat[0]:g}"
        )
    return numbers


def _checked_guard(guard_cells: Any) -> Floats:
    guard = checked("guard_cells", guard_cells)
    if (odd := guard % 2 == 1).any():
        raise InputError(
            f"guard_cells must be even, since it counts both sides together, "
            f"not {guard[odd].flat[0]:g}"
        )
    return guard


def _checked_rho_texture(rho_texture: Any, cells: Floats) -> Floats:
    rho = checked("rho_texture", rho_texture)
    shape = common_shape({"reference_cells": cells, "rho_texture": rho})
    if (too_long := (rho > 0) & (rho < 1) & (cells > MOST_CORRELATED_CELLS)).any():
        raise InputError(
            f"reference_cells must be at most {MOST_CORRELATED_CELLS} where rho_texture is "
            f"neither 0 nor 1, not {np.broadcast_to(cells, shape)[too_long].flat[0]:g}"
        )
    return rho


def _checked_interferers(interferers: Any, sir_db: Any, cells: Floats) -> dict[str, Floats]:
    if interferers is None:
        if sir_db is not None:
            raise InputError("interferer_sir_db needs interferers, the number of other targets")
        return {}
    counts = checked("interferers", interferers)
    common_shape({"reference_cells": cells, "interferers": counts})
    each_cells, each_count = np.broadcast_arrays(cells, counts)
    if ((each_count > 0) & np.isinf(each_cells)).any():
        raise InputError("interferers above 0 need a finite reference_cells, not inf")
    if (above := each_count > each_cells / 2).any():
        raise InputError(
            "interferers must be from 0 to half of reference_cells "
            f"({each_cells[above].flat[0] // 2:g}), not {each_count[above].flat[0]:g}"
        )
    if sir_db is None and counts.any():
        raise InputError("interferers needs interferer_sir_db, the SIR of each in dB")
    sirs_db = checked("interferer_sir_db", -np.inf if sir_db is None else sir_db)
    return {"interferers": counts, "interferer_sir_db": sirs_db}


def check_method(cfar: str | None, method: str) -> None:
    """The approximations are too rough, and jump, where a window's law needs them."""
    if cfar is not None and method not in EXACT_METHODS:
        raise InputError(f"method must be sdp with cfar (or reference), not {method}")
