"""One module or folder for each method."""
