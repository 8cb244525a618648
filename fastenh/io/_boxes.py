"""Released pickles of pictures name these classes by this module, so it must stay."""

from ._metadata.items import HeifItem, Property

__all__ = ["HeifItem", "Property"]
