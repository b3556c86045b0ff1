"""`geneo update`: this year's map and model, from last year's."""
