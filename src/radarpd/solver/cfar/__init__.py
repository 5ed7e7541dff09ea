"""The third part of the reference path: the average over the reference cells' estimate W.

`window` has the independent and the shared window, and `estimate` their law of W. `correlated` is
the window between them. The rest is their arithmetic: `panels` are piecewise polynomials,
`tabulated_laws` holds a law on them, `combining` forms means and order statistics, and
`expectation` averages a probability over such a law.
"""
