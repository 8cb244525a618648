"""Methods and measures on blocks, windows and connected pieces."""
