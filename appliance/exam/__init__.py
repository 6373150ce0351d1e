"""The exam as plain data: its orders, its state machine and its record. No I/O."""
