"""Files, jobs, progress and units: what every room may use."""
