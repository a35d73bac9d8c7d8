"""The types that pass between the stages, and the header and manifest that are written from them."""
