"""Puts the parts together into one device."""
