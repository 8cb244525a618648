"""The array contract: from a caller's image to frames, stacks and tiles, and from results back."""
