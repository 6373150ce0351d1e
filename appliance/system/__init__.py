"""What systemd and sshd run on an installed box, mostly as root."""
