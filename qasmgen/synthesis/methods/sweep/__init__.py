"""`sweep`: a product formula made for the star. It serves any size."""
