"""GENIE: chromosomes of image operators with a linear back end."""
