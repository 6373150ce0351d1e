"""Many devices at once, on Locust."""
