"""`model.sequence`: each stage is synthesised once, by any method, and the period becomes a loop."""
