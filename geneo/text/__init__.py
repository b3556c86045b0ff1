"""Text that people type or save: encodings, numbers, YAML and CSV."""
