"""Work on disk, and the workers that drain it."""
