"""Confusion matrices and the figures drawn from them."""
