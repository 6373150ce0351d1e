"""The wired network: how it stands, and changes that undo themselves."""
