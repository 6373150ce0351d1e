"""The wipe, which deletes all patient data before a box leaves a site.

`plan` says what would be deleted, `spool` empties the state folder, and `system` does the part that
needs root.
"""
