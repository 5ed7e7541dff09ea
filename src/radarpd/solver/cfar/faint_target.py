"""What a faint target adds to the survival function, with a relative accuracy however small.

With a spiky sea and little noise, CFAR's Pd - Pfa comes from the rare times when the threshold is
as low as the target, and so is not proportional to the target's power S. At any one threshold v it
is, once S is far below v:

    excess(S) = (S / S') · (P(Z > v; S') - P(Z > v; 0)),    S' = max(S, 1e-6 v).

A window averages that as it would the tails.
"""

import numpy as np

from radarpd.solver.tails import Accuracy, Cases, Tails, TailsFunction

_FAINT = 1e-6
_RELATIVE = 1e-11
"""The contour's own limit. It leaves the difference about five digits."""


def faint_excess(tested: TailsFunction, cases: Cases, accuracy: Accuracy) -> Tails:
    """That excess of the `tested` cell, and its complement."""
    felt, zeros = np.maximum(cases.signal, _FAINT * cases.threshold), np.zeros(cases.size)
    exact = Accuracy(_RELATIVE, accuracy.survival_floor, accuracy.survival_floor)
    survival, cdf = tested(cases._replace(signal=zeros, base=zeros), exact)
    raised, lowered = tested(cases._replace(signal=felt, base=zeros), exact)
    excess = np.maximum(np.where(survival < 0.5, raised - survival, cdf - lowered), 0)
    excess *= cases.signal / felt
    return np.array([excess, 1 - excess])
