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


def checked_detector(
    cfar: Any, reference_cells: Any = None, rank: Any = None, reference_texture: Any = None
) -> tuple[dict[str, Floats], str]:
    """The detector's numbers, and its `reference_texture`. None means not given.

    The numbers are `reference_cells` for any `cfar`, and the resolved `rank` too for `os`.
    """
    window = REFERENCE_TEXTURES[0] if reference_texture is None else reference_texture
    choice("reference_texture", window, REFERENCE_TEXTURES)
    if cfar is None:
        shared = window if window != REFERENCE_TEXTURES[0] else None
        given = {"reference_cells": reference_cells, "rank": rank, "reference_texture": shared}
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"{name} needs cfar, which is one of {', '.join(DETECTORS)}")
        return {}, window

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
        return {"reference_cells": cells}, window

    ranks = np.asarray(np.ceil(0.75 * cells)) if rank is None else checked("rank", rank)
    numbers = {"reference_cells": cells, "rank": ranks}
    common_shape(numbers)
    cells, ranks = np.broadcast_arrays(cells, ranks)
    if (above := ranks > cells).any():
        raise InputError(
            f"rank must be from 1 to reference_cells ({cells[above].flat[0]:g}), "
            f"not {ranks[above].flat[0]:g}"
        )
    return numbers, window


def check_method(cfar: str | None, method: str) -> None:
    """The approximations are too rough, and jump, where a window's law needs them."""
    if cfar is not None and method not in EXACT_METHODS:
        raise InputError(f"method must be sdp with cfar (or reference), not {method}")
