"""The public functions: a file per command, and nothing else."""
