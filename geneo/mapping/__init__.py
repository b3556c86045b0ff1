"""From a model and a scene to outputs: the checks, the tiles, batches and Dask."""
