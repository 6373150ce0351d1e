"""The emulated device at work: it plans exams, acquires their objects and starts their delivery.

`Station` joins the console, the spool and the listener. The other modules parse what the operator
types, and prepare what commands and screens show.
"""
