"""DICOM networking: a module for each DIMSE service, and the ports that we listen on.

Associations and PDUs are in `upper`, and TLS is in `tls`.
"""
