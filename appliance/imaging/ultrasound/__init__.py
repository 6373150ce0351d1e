"""An invented ultrasound machine, and what it scans."""
