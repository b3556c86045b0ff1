"""`geneo change`: what changed between maps, and when."""
