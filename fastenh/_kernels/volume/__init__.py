"""The engine with more axes. Slices are counted and written as images are, and the grid between has them all."""
