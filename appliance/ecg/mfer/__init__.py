"""MFER (ISO 22077-1), the waveform files of Japanese cardiographs."""
