"""Explanations, pictures and reports, for people to look at."""
