"""The one process that owns the hardware, the exam and the spool."""
