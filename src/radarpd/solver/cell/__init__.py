"""The first part of the reference path: the law of a cell's power at a given texture value.

`speckle` describes the correlations, and `modes` solves the eigenproblem that some need. `mgf`
gives the moment generating function, and `saddle` finds its saddle point. `contour` inverts it
exactly, and `pade` and `series` approximately. `law` chooses among those.
"""
