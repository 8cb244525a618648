"""Methods that are a map of place and level: count, solve on the grid, apply."""
