"""`compress`: a circuit fitted to the whole evolution operator. Its classical cost is exponential."""
