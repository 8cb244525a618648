"""A descent on C̃ in a volume: on a grid where that is accurate, and else on the voxels."""

from collections.abc import Sequence
from typing import Any

from .._image.output import Output
from .._image.volume import Volume
from .._kernels.contrast.grid_descent import MOST_DEGREE
from .._kernels.contrast.grid_search import RESOLUTIONS, Candidate, GridSearch, Resolution
from .._kernels.contrast.pixel_descent import PixelDescent
from .._kernels.grid.count import LevelAxis, spans
from .._kernels.pixels.assign import Assignment, write_intensity
from .._kernels.volume.contrast import VolumeCells, VoxelWeights
from .._kernels.volume.grid import VolumeGrid, count_voxels
from .._kernels.volume.table import slices_of
from .._runtime.buffers import Array
from ._core.context import IterationLog
from ._core.descent import DescentSolver

_COARSEST = RESOLUTIONS[0]._replace(cells_per_sigma=2)  # for where the others have too many nodes
_NODES_ALWAYS_ALLOWED = 1 << 22
_NODES_PER_VOXEL = 1.5  # With more, the grid would need more memory than the voxels do.


class _VolumeSearch(GridSearch):
    def __init__(self, solver: DescentSolver, volume: Volume) -> None:
        self._volume = volume
        self._fewest_sigmas = solver._fewest_sigmas
        self.sigma = solver.scale * volume.shortest_side
        super().__init__(solver._model(volume.shortest_side), volume, spans(volume, 1), [])
        self._most_nodes = max(int(_NODES_PER_VOXEL * volume.pixel_count), _NODES_ALWAYS_ALLOWED)
        if solver._is_gentle and solver.degree <= MOST_DEGREE:
            self._candidates = self._affordable(RESOLUTIONS) or self._affordable([_COARSEST])

    def _affordable(self, resolutions: Sequence[Resolution]) -> list[Candidate]:
        longest = max(side * step for side, step in zip(self._volume.sides, self._volume.spacing, strict=True))
        sigma = min(self.sigma, longest / self._fewest_sigmas)
        candidates = [
            Candidate(VolumeGrid.of(self._volume, sigma / cells), levels, gain) for cells, levels, gain in resolutions
        ]
        return [candidate for candidate in candidates if candidate.nodes <= self._most_nodes]

    def _count(self, grid: VolumeGrid, axes: Sequence[LevelAxis], levels: int, sharing: str) -> Array:
        return count_voxels(self._volume, grid, axes[0], levels, sharing).reshape(1, -1, grid.across.cells, levels)

    def _cells(self, grid: VolumeGrid) -> VolumeCells:
        return VolumeCells(grid, self._volume, self.sigma)


def descend_in_volume(solver: DescentSolver, volume: Volume, out: Output, log: IterationLog) -> None:
    search = _VolumeSearch(solver, volume)
    table: Any = solver._solve_on_grid(search, 0, log)
    if table is not None:
        table.write(slices_of(volume), out)
        return
    weights: Any = VoxelWeights(volume, search.sigma, solver.degree)
    descent = PixelDescent(volume, weights)
    solver._descend(descent, log)
    write_intensity(volume, descent.u, Assignment(), out)
