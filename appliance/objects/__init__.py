"""Builds the data sets that a device sends: instances, worklist queries, MPPS and films.

`facts` gathers what is known of an exam, and `rules` picks from that what the profile sends.
File-sets are in `media`, and the user's own objects are in `replay`.
"""
