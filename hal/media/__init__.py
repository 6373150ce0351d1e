"""USB sticks and SD cards: finding them, mounting them, and making them safe to pull."""
