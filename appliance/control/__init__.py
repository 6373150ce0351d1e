"""The control protocol between the daemon and its clients.

The requests, their replies, the daemon's state and their form on the socket belong here, with the
wording that the commands and the screen share. Requests are carried out elsewhere.
"""
