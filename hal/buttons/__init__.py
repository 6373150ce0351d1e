"""The four buttons: the interface, its GPIO, keypad and simulated back ends, and debouncing."""
