"""Reads and writes MFER (ISO 22077-1), the waveform format of Japanese electrocardiographs.

Start at `reader` and `writer`. The other modules are their parts.
"""
