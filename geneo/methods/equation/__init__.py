"""Band equations by genetic programming."""
