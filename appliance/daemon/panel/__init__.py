"""The daemon's buttons and lights, and what each press does."""
