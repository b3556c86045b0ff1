"""Compiled inner loops. They take plain arrays in which NaN marks an invalid pixel."""
