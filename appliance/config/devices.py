"""The [devices.NAME] tables of the site file: how this site has set each device up."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from appliance.config.fields import LongText, Table, Text, Whole, as_list, lower_case

PrivatePlace = Literal["image", "film_box", "printer"]
ElementNumber = Annotated[Whole, Field(ge=0, le=0xFF)]


def is_valid_value(vr: str, value: Any) -> bool:
    """Whether pydicom accepts the value for this VR. Booleans and tables are never valid."""
    from pydicom import config
    from pydicom.dataelem import DataElement

    if isinstance(value, bool | dict):
        return False
    try:
        # Any tag will do: the VR is given.
        DataElement(0x00091001, vr, value, validation_mode=config.RAISE)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _check_creator(creator: str) -> str:
    if not (creator and creator.isascii()):
        raise ValueError("must be ASCII text, and not empty.")
    return creator


def _revision_name(value: Any) -> Any:
    """Turn a number back into a revision's name, since TOML reads a bare 1.10 as 1.1."""
    return f"{value:.2f}" if isinstance(value, float) else value


class PrivateElement(Table):
    """One private data element: its number within the creator's block, its VR and its value."""

    element: ElementNumber
    vr: Literal["CS", "DA", "DS", "FD", "IS", "LO", "LT", "SH", "SL", "SS", "TM", "UL", "US"] = "LO"
    value: Any = None

    @model_validator(mode="after")
    def _check_value(self) -> Self:
        if not (is_valid_value(self.vr, self.value) and str(self.value).isascii()):
            raise ValueError(f"has {self.value!r}, which is not a valid {self.vr} value in ASCII.")
        return self


Creator = Annotated[LongText, AfterValidator(_check_creator)]


class PrivateData(Table):
    """A block of private data elements, and the Private Creator that reserves it."""

    creator: Creator
    elements: tuple[PrivateElement, ...] = ()


Name = Annotated[Text, BeforeValidator(lower_case)]


class DeviceSettings(Table):
    """One [devices.NAME] table: the site's choices for that device's profile."""

    revision: Annotated[Name, BeforeValidator(_revision_name)] | None = None
    options: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    # The kind of object that the device makes unless another is asked for.
    object: Name | None = None
    # Pixel settings by the object's name. The profile's schema checks them.
    pixels: dict[str, dict[str, Any]] = Field(default_factory=dict)
    # Fixed values for attributes, by DICOM keyword.
    values: dict[str, Any] = Field(default_factory=dict)
    private: dict[PrivatePlace, PrivateData] = Field(default_factory=dict)
