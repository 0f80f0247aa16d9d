"""The truncated master equation, solved by subtraction-free elimination."""
