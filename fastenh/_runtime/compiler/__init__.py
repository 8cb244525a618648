"""From Numba source to machine code: the options, the cache, and the operations that kernels may use."""
