"""Measuring and estimating the error of a candidate."""
