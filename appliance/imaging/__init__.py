"""Pixels: drawn by us, or read from the user's files."""
