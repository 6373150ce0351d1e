"""Access to GPIO lines through gpiozero and gpiod, shared by the buttons and the lights."""
