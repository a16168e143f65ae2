"""Reading markets and matchings from the files and objects that people already have."""

from unpop.formats.market import Market
from unpop.formats.reading import read

__all__ = ["Market", "read"]
