"""The installed box as the daemon meets it: its keys, its clock and its power."""
