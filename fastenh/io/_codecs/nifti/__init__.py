"""NIfTI, through NiBabel. Its slices are pages, and any axes beyond the third make a series of volumes."""

from .reader import read as read
from .writer import write as write
