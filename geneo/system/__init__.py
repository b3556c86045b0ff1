"""What geneo asks of the operating system: threads, locks, memory and atomic files."""
