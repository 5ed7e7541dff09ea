"""What all the gate's tests share: the chance of a false failure, and the refusal of NaN."""

import numpy as np

from radarpd.errors import ConvergenceError
from radarpd.model.arrays import Floats

FALSE_FAILURE_RATE = 1e-3
"""The greatest chance that a correct table fails the gate."""
FAMILY_RATE = FALSE_FAILURE_RATE / 4
"""The part of it for each family of tests: the thresholds, the table's Pd, the solver's Pd at each
scenario, and the solver's Pd pooled. See docs/checks.md, "False failures"."""


def require_finite(what: str, values: Floats | float) -> None:
    """Every comparison with NaN is false, so no number is compared before it has passed this."""
    if not np.isfinite(values).all():
        raise ConvergenceError(f"{what} is not finite ({values})")
