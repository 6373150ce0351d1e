"""What the daemon shows on its screens, and how that reaches each client."""
