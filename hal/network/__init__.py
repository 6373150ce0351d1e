"""The wired network port: its status, and changes to its settings that revert unless confirmed."""
