"""Reading markets and matchings from the files and objects that people already have.

Each format's reader makes a JSON document, or one side's lists, and the model validates it.
``reading`` opens the files, ``assembly`` joins their parts, and ``draft`` puts a file and a line
or cell on whatever the model refuses.
"""

from unpop.formats.market import Market
from unpop.formats.matchings import read_matching, write_matching
from unpop.formats.objects.arrays import from_matrices
from unpop.formats.objects.games import from_game
from unpop.formats.reading import read

__all__ = ["Market", "from_game", "from_matrices", "read", "read_matching", "write_matching"]
