"""Data sets: attributes, UIDs, character sets and transfer syntaxes."""
