"""Picking a circuit from what the methods offer. Nothing here names a method."""
