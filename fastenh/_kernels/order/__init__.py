"""Strict orderings of pixels, and cutting them into groups."""
