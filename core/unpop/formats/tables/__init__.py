"""From a grid of cells to the parts of a market."""
