"""Watches a folder for ECG files, and hands each to the station once."""
