"""The built-in hospital: a RIS, a PACS and a printer that can be told to misbehave.

`hospital` runs the three servers, and `faults` lists the misbehaviours. Each DICOM service that the
servers provide has its own module.
"""
