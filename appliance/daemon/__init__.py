"""The daemon: the one process that owns the hardware, the open exam and the spool.

`daemon` puts it together. `panel/` has the buttons and lights, `server/` the control socket, and
`state/` what the screens are shown.
"""
