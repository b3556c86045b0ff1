"""`geneo zones`: the area of each class in each of many polygons."""
