"""The programs that systemd and sshd run on an installed box, mostly as root.

Installed boxes call them as `python -m appliance.system JOB`.
"""
