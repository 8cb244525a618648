"""The choice of the weight w(x, y) that ACE and Weber contrast give to a pair of pixels."""


def kernel_sigma(kernel: str, scale: float, shape: tuple[int, int]) -> float | None:
    """The weight as `grid.responses` takes it: the Gaussian's σ in pixels, or None for 1/r."""
    return scale * min(shape) if kernel == "gaussian" else None
