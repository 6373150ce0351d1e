"""The built-in hospital: a RIS and a PACS that can be told to misbehave."""
