"""The site file: where it is, what it may say, and what to tell someone who got it wrong."""
