"""Interpolating a stored table, as docs/format.md, "Interpolation", specifies.

The methods are in docs/numerics.md, "Table lookups". A query goes down this list:

    table, curve, function   The public calls; keywords shows their axes in help()
    shortcuts, point_call    A call like one already answered goes straight to its kernel
    query                    Any other is checked, with bounds and broadcasting
    survival                 For a set threshold: its Pfa under the bounds, and then its Pd
    paths                    Chooses NumPy, the bicubic kernels or the general ones; kernels says
                             when compiling is worth it
    interpolant, bicubic     The coefficients of the tensor-product spline, read through chunks and
                             cache, and arranged by layout
    inversion, tricubic      The same for a set threshold, and the root that is its Pfa
    intervals                One axis: from a value to its nodes and their weights
    monotone                 One curve: from SIR to level, and back
    records, compiled/       What the kernels are told, and the kernels

Terms:

    level     A log-odds of Pd, at which a curve stores its SIR
    piece     The part of a curve between two neighbouring levels
    offset    The threshold in dB, as table/encoding.py defines it; curves are interpolated less it
    bound     Of an axis: fixed at one value. An axis that still has several nodes is free
    range     A continuous axis. All but `pulses` are splines
    slab      The part of a table at one node of each outer axis that is no spline, such as one
              pulse count and one kappa. A table is loaded a slab at a time
"""
