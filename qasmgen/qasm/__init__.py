"""Reading, timing and simulating any tool's OpenQASM."""
