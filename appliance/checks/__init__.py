"""Site checks, and their reports."""
