"""The installed box as the daemon sees it: its paths, SSH keys, clock, network and power.

The support bundle is here too. Code that must run as root belongs in `appliance.system`.
"""
