"""The algorithms. Importing one loads Numba or networkx, so the library does it on first use."""
