"""Rasters, shapes and tables, read as classes on a grid."""
