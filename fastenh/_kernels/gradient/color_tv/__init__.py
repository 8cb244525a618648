"""Colour assignment with coupled total variation: the primal-dual iteration of Pierre et al. (Algorithm 2).

The image is u = A x + d, with A the original's channels over its intensity. The quadratic terms in x and d belong to
single pixels, so the primal step minimises them exactly, and only u is stored. That allows large steps. The dual step
follows one row behind the primal, so an iteration is one pass over memory.
"""

from .iteration import ColorTV, assign_smoothly
from .model import Energy, Target

__all__ = ["ColorTV", "Energy", "Target", "assign_smoothly"]
