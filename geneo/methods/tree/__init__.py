"""BTGA+: binary trees with oblique splits."""
