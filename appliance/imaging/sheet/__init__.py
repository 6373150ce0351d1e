"""Draws an ECG recording as the sheet that a cardiograph would print.

`page.ecg_sheet` makes the sheet. The other modules lay it out and draw its parts.
"""
