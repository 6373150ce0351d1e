"""An exam as plain data: its orders, plan, state machine and record. Nothing here does I/O."""
