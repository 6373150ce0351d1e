"""The [tls] table of the site file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator

from appliance.config.fields import Table


def _check_path(value: Any) -> Any:
    if not isinstance(value, str | Path):
        raise ValueError(f'must be the path of a file in "quotes", not {value!r}.')
    try:
        Path(value).expanduser()
    except (RuntimeError, ValueError):
        raise ValueError(f"cannot be {value!r}: there is no such home folder.") from None
    return value


_File = Annotated[Path, BeforeValidator(_check_path)]


class TlsSettings(Table):
    """The [tls] table, which names PEM files.

    They hold Standin's certificate, its private key, and the certificates that it trusts.
    """

    certificate: _File | None = None
    key: _File | None = None
    trusted: _File | None = None
    # Whether the certificate of a peer that Standin calls must name that peer's host.
    check_name: bool = True

    def beside(self, folder: Path) -> Self:
        """Return a copy in which relative paths start from `folder`, the site file's folder."""
        paths = {name: value for name, value in self if isinstance(value, Path)}
        absolute = {name: folder.absolute() / path.expanduser() for name, path in paths.items()}
        return self.model_copy(update=absolute)
