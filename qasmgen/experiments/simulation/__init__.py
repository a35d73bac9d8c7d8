"""Running a program's text, with or without noise."""
