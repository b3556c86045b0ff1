"""The public functions as a notebook calls them: with data in memory, and without paths for their outputs."""
