"""Walking through broadcast arguments a block at a time, which bounds a query's working memory."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from radarpd.errors import InputError
from radarpd.model.arrays import Floats, common_shape, like_inputs, mask_of

BLOCK = 2**15
"""Points: 256 kB of each argument, and enough to hide a block's cost in Python. Chosen by trial;
the row "not bound; the radar's axes scalars" of benchmarks/queries.py shows its effect."""


def result_for(arrays: Mapping[str, np.ndarray], out: Any) -> np.ndarray:
    """The array to fill: the caller's `out`, if it can hold the answers, or a new one."""
    shape = common_shape(arrays)
    if out is None:
        return np.empty(shape)
    if not isinstance(out, np.ndarray) or out.dtype.kind != "f" or out.itemsize < 4:
        kind = f"{out.dtype} array" if isinstance(out, np.ndarray) else type(out).__name__
        raise InputError(f"out must be a NumPy array of float64 or float32, not a {kind}")
    if not out.flags.writeable:
        raise InputError("out is read-only")
    if common_shape({**arrays, "out": out}) != out.shape:
        raise InputError(f"out has shape {out.shape}, and the answers have shape {shape}")
    return np.asarray(out)


def fill(
    result: np.ndarray,
    answer: Callable[[dict[str, Floats], int], Floats],
    arrays: Mapping[str, np.ndarray],
    given: Mapping[str, Any],
    out: Any,
    block: int = BLOCK,
) -> Any:
    """Fill `result`, and return it in the kind of the `given` arguments, or as `out`.

    `answer` gets flat float64 blocks of the `arrays`, less the masked points, and their length.
    """
    mask = mask_of(given)
    masks = [] if mask is None else [mask]
    flags: Any = [["readonly", "overlap_assume_elementwise"]] * (len(arrays) + len(masks))
    with np.nditer(
        [*arrays.values(), *masks, result],
        ["external_loop", "buffered", "zerosize_ok", "copy_if_overlap"],
        [*flags, ["writeonly", "overlap_assume_elementwise"]],
        [np.float64] * len(arrays) + [bool] * len(masks) + [np.float64],
        casting="same_kind",
        buffersize=block,
    ) as blocks:
        for operands in blocks:
            columns: Any = [*operands] if blocks.nop > 1 else [operands]
            found = columns.pop()
            if not masks:
                found[...] = answer(dict(zip(arrays, columns, strict=True)), len(found))
                continue
            shown = ~columns.pop()
            values = {name: column[shown] for name, column in zip(arrays, columns, strict=True)}
            found[...] = np.nan
            if count := int(shown.sum()):
                found[shown] = answer(values, count)
    # The first test spares most calls the import of np.ma.
    if type(out) not in (np.ndarray, type(None)) and np.ma.isMaskedArray(out):
        out.mask = False if mask is None else np.broadcast_to(mask, out.shape)
    elif mask is not None:
        whole = mask if out is None else np.broadcast_to(mask, result.shape).copy()
        return np.ma.MaskedArray(result, whole)[()]
    return like_inputs(result, given) if out is None else out
