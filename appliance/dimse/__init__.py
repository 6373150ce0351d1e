"""The association, and one file per service."""
