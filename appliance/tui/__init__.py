"""The screen: a thin client of the daemon."""
