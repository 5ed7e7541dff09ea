"""The kernels. Only these modules import numba, and they load when the work is worth it.

memory          Pointers, records and local arrays
formulas        exp, log, and the formulas along a curve
weights         From an axis's value to its interval and its four weights
stencils        The general path's tensor-product sums
general         The general path's kernels
bicubic_point   The bicubic path, for one point
bicubic_batch   The same steps, for a batch of points in vectors
bicubic_array   The bicubic path's kernel for arrays, which it cuts into batches
function_type   `Table.function` inside a user's numba code

A point must give the same bits alone as in an array. So arithmetic that serves both is `traced`,
and does not use the operators of radarpd._lanes, which leave the rounding to LLVM.
"""
