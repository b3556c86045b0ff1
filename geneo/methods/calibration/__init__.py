"""Turning any program's answers into probabilities, and fitting the curve that does so."""
