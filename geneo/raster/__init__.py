"""Scenes, products, labels, tiling and safe writing: all that touches geodata files."""
