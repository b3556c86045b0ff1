"""Stacks of bands on one grid, from rasters and products, and the masks that leave ground out."""
