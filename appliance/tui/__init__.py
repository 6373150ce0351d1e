"""The screen: a Textual application that shows the daemon's state and sends it requests.

It is a thin client, so the daemon does all the work. This package holds the frame and the shared
widgets and dialogs. The pages are in `pages/`.
"""
