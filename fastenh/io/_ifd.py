"""Released pickles of pictures name this class by this module, so it must stay."""

from ._metadata.ifd import Entry

__all__ = ["Entry"]
