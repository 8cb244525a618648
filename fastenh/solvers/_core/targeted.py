"""What the solvers with a `target` share."""

from dataclasses import replace
from typing import Any

from ..._image.values import ValueRange
from ...targets import _as_target


class Targeted:
    """A target made from an example has a histogram for each channel, and may know the example's scale."""

    target: Any

    def _with_target(self: Any, target: Any) -> Any:
        return self if target is self.target else replace(self, target=target)

    def _for_bands(self, count: int) -> list[Any]:
        return [self._with_target(target) for target in _as_target(self.target)._for_channels(count)]

    def _for_stack_channel(self, index: int, count: int) -> Any:
        return self._for_bands(count)[index]

    def _for_range(self, used: ValueRange) -> tuple[Any, ValueRange]:
        target, value_range = _as_target(self.target)._for_range(used)
        return self._with_target(target), value_range
