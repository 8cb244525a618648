"""The one room that knows how pixels lie in memory. Kernels read and write them in runs, through a `View`."""
