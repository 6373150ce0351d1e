"""An invented ultrasound machine, and the organs that it scans.

`scanner` makes the stills, loops and screen captures. The other modules model the organs, the beams
and the machine's screen.
"""
