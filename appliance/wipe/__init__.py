"""The wipe, which deletes all patient data before a box leaves a site."""
