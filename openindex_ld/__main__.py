"""Runs the command line for `python -m openindex_ld`."""

from openindex_ld.cli.main import main

if __name__ == "__main__":
    main()
