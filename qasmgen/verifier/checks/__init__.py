"""The six checks."""
