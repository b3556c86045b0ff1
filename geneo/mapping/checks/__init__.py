"""Whether a model suits a scene: by its bands' names, by their values, and by the map that comes out."""
