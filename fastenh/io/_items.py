"""Released pickles of pictures name these classes by this module, so it must stay."""

from ._metadata.items import Content, Item

__all__ = ["Content", "Item"]
