"""What the iterations of this package share: a pixel's neighbours, and the shrinkage of total variation."""

from ..._runtime.compiler.jit import Real, greater, inline
from ..._runtime.compiler.lanes import Lanes, root

# A scratch row with a left neighbour starts this many entries in, so that its first pixel lies on a cache line.
LEFT_PADDING = 15
# This is added to squared gradients. In flat areas they would otherwise be denormal, which is slow.
TINY_SQUARE = 1e-30


@inline
def row_above(y: int) -> int:
    """Borders are mirrored, so the first row is its own neighbour."""
    return y - 1 if y > 0 else y


@inline
def row_below(y: int, height: int) -> int:
    """Borders are mirrored, so the last row is its own neighbour."""
    return y + 1 if y + 1 < height else y


@inline
def projection_factor(squared_length: Lanes, radius: Real) -> Lanes:
    """The factor that projects a vector onto the ball of that radius."""
    return radius / greater(root(squared_length), radius)


@inline
def bregman_share(z_across: Lanes, z_down: Lanes, threshold: Real) -> Lanes:
    """The share of z = d + b that shrinkage leaves to the Bregman variable b. The rest is the split variable d."""
    return projection_factor(z_across * z_across + (z_down * z_down + TINY_SQUARE), threshold)
