"""The three lights and the buzzer."""
