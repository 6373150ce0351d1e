"""The [ecg] and [gateway] tables of the site file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field

from appliance.config.diagnostics import Key
from appliance.config.fields import LongText, ShortText, Table, Whole, as_list, lower_case
from hal.ecg.settings import Format, PortSettings, settings_mistake

Rhythm = Literal["sinus", "fibrillation", "ectopic", "bigeminy"]
Finite = Annotated[float, Field(allow_inf_nan=False)]


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, int) else as_list(value)


def _not_blank(value: Any) -> Any:
    if isinstance(value, str) and not value.strip():
        raise ValueError("is empty. Name a folder, or remove the setting.")
    return value


class EcgSettings(Table):
    # Without it, the built-in heart is used.
    port: str | None = None
    format: Annotated[Format, BeforeValidator(lower_case)] = "text"
    baud: Annotated[Whole, Field(ge=50, le=12_000_000)] | None = None
    rate: Annotated[Finite, Field(ge=25, le=10_000)] | None = None
    scale: Annotated[Finite, Field(gt=0)] | None = None
    zero: Finite | None = None
    invert: bool = False
    leads: Annotated[tuple[ShortText, ...], BeforeValidator(as_list)] = ()
    channels: Annotated[tuple[Whole, ...], BeforeValidator(_one_or_more)] = ()
    heart_rate: Annotated[Finite, Field(ge=20, le=250)] = 72
    rhythm: Annotated[Rhythm, BeforeValidator(lower_case)] = "sinus"
    noise: Annotated[Finite, Field(ge=0, le=1000)] = 10

    def port_settings(self) -> PortSettings:
        given = self.model_dump(exclude={"heart_rate", "rhythm", "noise", "port"})
        return PortSettings(self.port or "", **given)

    def mistake(self) -> tuple[Key, str] | None:
        if not self.port and self.port_settings() != PortSettings(""):
            return ("ecg", "port"), "is missing. Add it, or remove the settings for a serial port."
        found = settings_mistake(self.port_settings()) if self.port else None
        return (("ecg", found[0]), found[1]) if found else None


class GatewaySettings(Table):
    # The daemon watches it.
    folder: Annotated[Path, BeforeValidator(_not_blank)] | None = None
    # For the files in that folder that name no patient.
    patient_id: LongText = ""
    patient_name: str = ""
    # For how long a file must stay as it is before it counts as written.
    settle: Annotated[Finite, Field(ge=0, le=3600)] = 1

    def beside(self, folder: Path) -> Self:
        own = self.folder and folder.absolute() / self.folder.expanduser()
        return self.model_copy(update={"folder": own})
