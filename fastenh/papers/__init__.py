"""The algorithms of the papers as they are printed, with their own parameters and energies.

They are for studies: the methods of `fastenh.METHODS` reach the same results by faster roads. Each history is the
paper's energy, summed over all pixels, and a callback finds the iterate in `step.image`.
"""

from ._baselines import CumulativeEqualize, InColorSpace
from ._chan import restore
from ._liu import AugmentedLagrangian
from ._pierre import ClosedForm, PrimalDual, ProjectedGradient
from ._yang import SplitBregman

__all__ = [
    "AugmentedLagrangian",
    "ClosedForm",
    "CumulativeEqualize",
    "InColorSpace",
    "PrimalDual",
    "ProjectedGradient",
    "SplitBregman",
    "restore",
]
