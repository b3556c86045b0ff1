"""`python -m geneo`."""

from geneo.cli.main import main

main()
