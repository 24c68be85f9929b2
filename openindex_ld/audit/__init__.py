"""Checks the graph as a whole, for problems that validating one record at a time cannot find."""
