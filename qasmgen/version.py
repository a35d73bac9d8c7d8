"""The release, and the version of the file formats that it writes."""

__version__ = "1.0.0"

FORMAT = 1
"""Stamped into program headers and manifests. Raise it only together with a migration for older files."""

TITLE = "// qasmgen program"
HEADER_PREFIX = "//|"
"""The comment lines that start with this hold the header, one JSON object."""
ANNOTATION = "qasmgen_timing"
