"""GPIO lines, for the buttons and the lights."""
