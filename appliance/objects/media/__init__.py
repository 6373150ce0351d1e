"""File-sets on removable media: the files, and the DICOMDIR that lists them."""
