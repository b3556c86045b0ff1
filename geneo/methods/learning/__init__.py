"""What every trainer shares: examples, sampling, held-out splits and linear classifiers."""
