"""The site file: its place, its schema, reading and editing it, and explaining its mistakes.

`site` has the schema of the whole file. The larger tables have modules of their own.
"""
