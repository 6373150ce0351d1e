"""The `pixels` of an object: what kind of thing the device acquires for it, and how large."""

from typing import Annotated, Any, Literal

from pydantic import Field

from appliance.config.fields import Table, Whole


class Radiograph(Table):
    kind: Literal["radiograph"]
    rows: Annotated[Whole, Field(ge=64, le=8192)]
    columns: Annotated[Whole, Field(ge=64, le=8192)]
    bits: Annotated[Whole, Field(ge=8, le=16)]
    spacing_mm: Annotated[float, Field(gt=0)]
    photometric: Literal["MONOCHROME1", "MONOCHROME2"] = "MONOCHROME2"


class Ultrasound(Table):
    kind: Literal["ultrasound", "loop", "capture"]
    rows: Annotated[Whole, Field(ge=64, le=4096)]
    columns: Annotated[Whole, Field(ge=64, le=4096)]
    photometric: Literal["RGB", "MONOCHROME2"] = "RGB"
    # Of a loop.
    seconds: Annotated[float, Field(gt=0, le=3600)] = 3
    frames_per_second: Annotated[float, Field(ge=1, le=200)] = 30
    # A loop shows the ECG input, and beats with it.
    ecg: bool = False


class Ecg(Table):
    kind: Literal["ecg-sheet", "ecg-twelve-lead", "ecg-general"]
    # Of a recording from the ECG input.
    seconds: Annotated[float, Field(ge=1, le=120)] = 10
    pixels_per_mm: Annotated[Whole, Field(ge=4, le=20)] = 8


Sensor = Radiograph | Ultrasound | Ecg


def read_sensor(given: Any) -> Any:
    """Picks the class here, so that a mistake is told once and not for each class."""
    if isinstance(given, Sensor):
        return given
    kind = str(given.get("kind", "r")) if isinstance(given, dict) else "r"
    classes: dict[str, type[Sensor]] = {"r": Radiograph, "e": Ecg}
    return classes.get(kind[:1], Ultrasound).model_validate(given)
