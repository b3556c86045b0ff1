"""GDAL files, pixel grids, tiles, and writing."""
