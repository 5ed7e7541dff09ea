"""The kernels. Only these modules import numba, and they load when the work is worth it."""
