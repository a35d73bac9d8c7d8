"""`generate`: a synthesised circuit -> the device's gates -> a schedule -> text -> files."""
