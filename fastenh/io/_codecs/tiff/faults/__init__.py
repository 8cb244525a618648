"""TIFFs that break the standard: what does no harm is mended, and what is missing is refused."""
