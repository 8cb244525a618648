"""A coarse grid of cells × levels: counting pixels into it, blurring it, and reading it back."""
