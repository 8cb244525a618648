"""All that imports Numba. A process whose kernels are stored never comes here."""
