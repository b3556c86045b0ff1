"""The methods, on plain arrays. Nothing here opens a file."""
