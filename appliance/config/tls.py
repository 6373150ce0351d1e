"""The [tls] table of the site file."""

from pathlib import Path
from typing import Self

from appliance.config.fields import Table


class TlsSettings(Table):
    """PEM files: our certificate and key, and those whose certificates we trust."""

    certificate: Path | None = None
    key: Path | None = None
    trusted: Path | None = None

    def beside(self, folder: Path) -> Self:
        """With its paths counted from the site file's folder."""
        paths = {name: value for name, value in self if isinstance(value, Path)}
        return self.model_copy(
            update={name: folder.absolute() / path.expanduser() for name, path in paths.items()}
        )
