"""Chroma subsampling, as the steps across and down between a picture's chroma samples."""

from ..._metadata.records import Metadata
from ..._metadata.turns import UPRIGHT, Turn

OTHER = -1

_FULL = 1, 1
_STEPS = {0: _FULL, 1: (2, 1), 2: (2, 2), 3: (1, 2), 4: (4, 1)}  # by their numbers in `JpegInfo`
_NAMES = {0: "444", 1: "422", 2: "420", 3: "440", 4: "411"}  # as the encoder takes them


def _nearest(across: float, down: float) -> int:
    """The coarsest subsampling that the encoder has, and that loses nothing in either direction."""
    fitting = [number for number, steps in _STEPS.items() if steps[0] <= across and steps[1] <= down]
    return max(fitting, key=lambda number: _STEPS[number][0] * _STEPS[number][1])


def number_of(factors: list[tuple[int, int]]) -> int:
    """From each component's sampling factors. Only their ratios count: 2×2, 1×2, 1×2 is 4:2:2, as 2×1, 1×1, 1×1 is."""
    if len(factors) != 3:
        return OTHER
    across, down = (max(components) / max(components[1:]) for components in zip(*factors, strict=True))
    return _nearest(across, down)


def name_for(metadata: Metadata) -> str:
    """The subsampling turns with the picture, or the chroma would lose half of its other direction too."""
    across, down = _STEPS.get(metadata.jpeg.subsampling or 0, _FULL)
    if Turn(metadata.stored_orientation or UPRIGHT).swaps and not metadata.keeps_stored_orientation:
        across, down = down, across
    return _NAMES[_nearest(across, down)]
