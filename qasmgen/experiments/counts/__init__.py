"""Reading the counts that come back from hardware."""
