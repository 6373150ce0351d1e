"""The [print] table of the site file, and the film layouts that it may name."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from appliance.config.fields import LongText, Table, Text, Whole, text_of

MOST_BOXES = 100


def boxes_on(layout: str) -> list[int]:
    """Return the number of images in each row of an Image Display Format.

    For a COL format, the numbers are those of each column.
    """
    style, _, listed = layout.partition("\\")
    numbers = [int(number) for number in listed.split(",")]
    return [numbers[0]] * numbers[1] if style == "STANDARD" else numbers


def check_layout(given: str) -> str:
    """Return a layout such as "2,3" as an Image Display Format, or raise ValueError."""
    text = re.sub(r"\s", "", given).upper()
    number = "[1-9][0-9]?"
    if grid := re.fullmatch(rf"(?:STANDARD\\?)?({number})[,X]({number})", text):
        layout = f"STANDARD\\{grid[1]},{grid[2]}"
    elif lines := re.fullmatch(rf"(ROW|COL)\\?({number}(,{number})*)", text):
        layout = f"{lines[1]}\\{lines[2]}"
    else:
        raise ValueError(
            f"cannot be {given!r}. Give columns and rows as \"2,3\", or a format like 'ROW\\1,2'."
        )
    if sum(boxes_on(layout)) > MOST_BOXES:
        raise ValueError(f"has more than {MOST_BOXES} images on a film.")
    return layout


def _upper_case(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _check_term(term: str) -> str:
    if not re.fullmatch(r"[A-Z0-9 _]{1,16}", term):
        raise ValueError(f"cannot be {term!r}: use up to 16 letters, digits, spaces and _.")
    return term


def _check_density(density: str) -> str:
    if not re.fullmatch(r"BLACK|WHITE|[0-9]{1,4}", density):
        raise ValueError(f"cannot be {density!r}: give BLACK, WHITE, or optical density times 100.")
    return density


def _check_ascii(text: str) -> str:
    if not text.isascii():
        raise ValueError("must be ASCII, since a print job declares no character set.")
    return text


def _film_size(value: Any) -> Any:
    """Turn a size in inches, such as "14x17", into the Film Size ID 14INX17IN."""
    inches = isinstance(value, str) and re.fullmatch(r"\s*(\d+) ?[xX] ?(\d+)\s*", value)
    return f"{inches[1]}INX{inches[2]}IN" if inches else value


Upper = BeforeValidator(_upper_case)
Term = Annotated[Text, Upper, AfterValidator(_check_term)]
Density = Annotated[Text, Upper, AfterValidator(_check_density)]
Unsigned = Annotated[Whole, Field(ge=0, le=65_535)]
Ascii = AfterValidator(_check_ascii)


class PrintSettings(Table):
    """The [print] table. For a setting that is None, the device's profile decides."""

    every_exam: bool = False
    layout: Annotated[str, AfterValidator(check_layout)] | None = None
    copies: Annotated[Whole, Field(ge=1, le=99)] | None = None
    priority: Annotated[Literal["HIGH", "MED", "LOW"], Upper] | None = None
    medium: Term | None = None
    destination: Term | None = None
    label: Annotated[LongText, Ascii] | None = None
    orientation: Annotated[Literal["PORTRAIT", "LANDSCAPE"], Upper] | None = None
    film_size: Annotated[Term, BeforeValidator(_film_size)] | None = None
    magnification: Term | None = None
    smoothing: Term | None = None
    border_density: Density | None = None
    empty_density: Density | None = None
    min_density: Unsigned | None = None
    max_density: Unsigned | None = None
    trim: bool | None = None
    configuration: Annotated[Text, AfterValidator(text_of(1024)), Ascii] | None = None
    annotation_format: Term | None = None
    illumination: Unsigned | None = None
    ambient_light: Unsigned | None = None
    polarity: Annotated[Literal["NORMAL", "REVERSE"], Upper] | None = None
