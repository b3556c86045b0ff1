"""Pictures and pages for people to look at. They take arrays and results, and touch no file."""
