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
    """The [ecg] table: a front end on a serial port, or else the built-in heart."""

    # A device path or a pyserial URL. Without a port, the built-in heart is used.
    port: str | None = None
    format: Annotated[Format, BeforeValidator(lower_case)] = "text"
    baud: Annotated[Whole, Field(ge=50, le=12_000_000)] | None = None
    # Samples a second.
    rate: Annotated[Finite, Field(ge=25, le=10_000)] | None = None
    # Microvolts per count.
    scale: Annotated[Finite, Field(gt=0)] | None = None
    # The count that means 0 V.
    zero: Finite | None = None
    invert: bool = False
    leads: Annotated[tuple[ShortText, ...], BeforeValidator(as_list)] = ()
    channels: Annotated[tuple[Whole, ...], BeforeValidator(_one_or_more)] = ()
    # The built-in heart's beats a minute, its rhythm, and its noise in microvolts.
    heart_rate: Annotated[Finite, Field(ge=20, le=250)] = 72
    rhythm: Annotated[Rhythm, BeforeValidator(lower_case)] = "sinus"
    noise: Annotated[Finite, Field(ge=0, le=1000)] = 10

    def port_settings(self) -> PortSettings:
        """Return the settings that concern the serial port."""
        given = self.model_dump(exclude={"heart_rate", "rhythm", "noise", "port"})
        return PortSettings(self.port or "", **given)

    def mistake(self) -> tuple[Key, str] | None:
        """Return the key of a wrong port setting and the words that follow it, or else None."""
        if not self.port and self.port_settings() != PortSettings(""):
            return ("ecg", "port"), "is missing. Add it, or remove the settings for a serial port."
        problem = settings_mistake(self.port_settings()) if self.port else None
        return (("ecg", problem[0]), problem[1]) if problem else None


class GatewaySettings(Table):
    """The [gateway] table: where ECG files arrive, and how they are taken in."""

    # The folder that the daemon watches for ECG files.
    folder: Annotated[Path, BeforeValidator(_not_blank)] | None = None
    # The patient for those files in the folder that name no patient.
    patient_id: LongText = ""
    patient_name: str = ""
    # The seconds for which a file must stay unchanged before it counts as complete.
    settle: Annotated[Finite, Field(ge=0, le=3600)] = 1

    def beside(self, folder: Path) -> Self:
        """Return a copy in which a relative path starts from `folder`, the site file's folder."""
        watched = self.folder and folder.absolute() / self.folder.expanduser()
        return self.model_copy(update={"folder": watched})
