"""K-means on answer planes, and the other rules that merge features into one map."""
