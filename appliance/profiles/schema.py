"""What a device is, as data. No code asks which device it is: it asks these fields."""

import re
import string
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from appliance.config.devices import Creator, ElementNumber, PrivateData, PrivatePlace
from appliance.config.fields import AeTitle, Charset, Table, Timeouts, Uid, Whole
from appliance.config.site import Service
from appliance.dicom.terms import EXPLICIT, IMPLICIT, JPEG_BASELINE, UTF_8, is_uid, uid_name
from appliance.kinds.base import Kind, KindSettings
from appliance.kinds.catalogue import kind_of, read_settings
from appliance.plain import closest

# The transfer syntaxes and character sets that we can write.
SYNTAXES = (
    IMPLICIT,
    EXPLICIT,
    "1.2.840.10008.1.2.2",
    JPEG_BASELINE,
    "1.2.840.10008.1.2.4.57",
    "1.2.840.10008.1.2.4.70",
)
CHARSETS = (
    "",
    "ISO_IR 100",
    "ISO_IR 13",
    "\\ISO 2022 IR 87",
    "ISO 2022 IR 13\\ISO 2022 IR 87",
    "\\ISO 2022 IR 87\\ISO 2022 IR 13",
    UTF_8,
)

# Each field of a UID formula, at its longest. {unique} takes the room that is left.
UID_FIELDS = {
    "date": "20261231",
    "time": "235959",
    "serial": "9" * 8,
    "study_number": "9" * 16,
    "series_number": "9" * 4,
    "unique": "9" * 9,
    "uuid": str(2**128 - 1),
}

# Facts that have no DICOM keyword, for a rule's `from`.
OWN_FACTS = ("StudyNumber",)
# Stands where an object's name would, for the user's own objects.
REPLAY = "replay"


def _check_keyword(keyword: str) -> str:
    from pydicom.datadict import keyword_dict

    if keyword and keyword in keyword_dict:
        return keyword
    match = closest(keyword, keyword_dict)
    raise ValueError("is not a DICOM keyword." + (f" Did you mean '{match}'?" if match else ""))


def _check_fact(name: str) -> str:
    return name if name in OWN_FACTS else _check_keyword(name)


def _check_syntax(uid: str) -> str:
    if uid not in SYNTAXES:
        raise ValueError(f"names {uid_name(uid)}, which Standin cannot write.")
    return uid


def _check_charset(charset: str) -> str:
    if charset not in CHARSETS:
        raise ValueError(f"names {charset!r}, which Standin cannot write.")
    return charset


def _formula_with(*unique_sets: set[str]) -> AfterValidator:
    """A formula must hold one of these sets of fields, or it would repeat itself."""

    def check(formula: str) -> str:
        fields = {name for _, name, _, _ in string.Formatter().parse(formula) if name is not None}
        if unknown := fields - UID_FIELDS.keys():
            raise ValueError(f"has {{{unknown.pop()}}}. The fields are {', '.join(UID_FIELDS)}.")
        if not any(needed <= fields for needed in ({"uuid"}, {"unique"}, *unique_sets)):
            raise ValueError("would give the same UID twice. Add {unique} or {uuid}.")
        longest = re.sub(r"\{(\w+)\}", lambda field: UID_FIELDS[field[1]], formula)
        if not is_uid(longest):
            raise ValueError(f"can give {longest}, which is not a UID of at most 64 characters.")
        return formula

    return AfterValidator(check)


Keyword = Annotated[str, AfterValidator(_check_keyword)]
Syntaxes = Annotated[tuple[Annotated[Uid, AfterValidator(_check_syntax)], ...], Field(min_length=1)]
ModuleNames = Annotated[tuple[str, ...], Field(min_length=1)]
WritableCharset = Annotated[Charset, AfterValidator(_check_charset)]
PduSize = Annotated[Whole, Field(ge=1024, le=16 << 20)]


class Rule(Table):
    """How one attribute gets its value. A bare number is short for `{ type = N }`."""

    type: Literal[1, 2, 3] = 3
    value: Any = None
    sources: tuple[Annotated[str, AfterValidator(_check_fact)], ...] = Field((), alias="from")
    items: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"type": given} if isinstance(given, int) else given


Module = dict[Keyword, Rule]


class Identity(Table):
    implementation_class_uid: Uid
    implementation_version_name: AeTitle | None = None


class AssociationPolicy(Table):
    max_pdu: PduSize
    max_pdu_sent: PduSize | None = None
    contexts: Literal["combined", "one-per-syntax"] = "combined"
    listens: bool = True
    tls: bool = False
    ipv6: bool = True


class UidFormulas(Table):
    study: Annotated[str, _formula_with({"study_number"})] = "2.25.{uuid}"
    series: Annotated[str, _formula_with({"study_number", "series_number"})] = "2.25.{uuid}"
    instance: Annotated[str, _formula_with()] = "2.25.{uuid}"


class Negotiated(Table):
    transfer_syntaxes: Syntaxes


class Worklist(Negotiated):
    matching_keys: tuple[Keyword, ...]
    return_keys: ModuleNames
    any_modality: bool = False


class Mpps(Negotiated):
    create: ModuleNames
    finish: ModuleNames


class Storage(Table):
    association_per: Literal["image", "set"] = "image"
    send: Literal["as-acquired", "at-end"] = "as-acquired"
    destinations: Literal["one-at-a-time", "all-at-once"] = "one-at-a-time"
    after_failure: Literal["go-on", "release"] = "go-on"
    # Whether an image that was refused for want of resources is tried again by itself.
    retries_refusals: bool = True
    # A DICOM file of one of its classes is sent on when it arrives in a watched folder.
    forwards: bool = False


def _check_private_group(group: int) -> int:
    if group % 2 == 0 or not 8 < group < 0x7FE0:
        raise ValueError("must be an odd number between 0x0009 and 0x7FDF.")
    return group


PrivateGroup = Annotated[Whole, AfterValidator(_check_private_group)]


class MferPlace(Table):
    """The private element of an ECG sheet that holds its MFER file."""

    group: PrivateGroup
    creator: Creator
    element: ElementNumber


class ObjectType(Negotiated):
    sop_class: Uid
    modality: str
    pixels: Annotated[SerializeAsAny[KindSettings], BeforeValidator(read_settings)]
    modules: ModuleNames
    overlay: bool = False
    mfer: MferPlace | None = None

    @property
    def kind(self) -> Kind[Any]:
        return kind_of(self.pixels)


class ReplayPolicy(Negotiated):
    # The attributes that replace those of the user's object.
    modules: ModuleNames

    @property
    def kind(self) -> Kind[Any]:
        """Only images are replayed, and the defaults of a kind are those of an image."""
        return Kind(KindSettings(kind=REPLAY))


class Printing(Negotiated):
    session: ModuleNames
    film_box: ModuleNames
    image_box: ModuleNames
    # Empty, the printer is not asked how it is.
    printer_keys: tuple[Keyword, ...] = ()
    presentation_lut: bool = False
    deletes: tuple[Literal["film-box", "session", "presentation-lut"], ...] = ()
    bits: Literal[8, 12] = 12
    # The patient is written into a corner of each image.
    caption: bool = False


class MediaPolicy(Negotiated):
    """An object is written in the first of these syntaxes that it has."""

    # None is as on the network.
    identity: Identity | None = None
    charset: WritableCharset | None = None
    fileset_id: str = Field("", pattern=r"^[A-Z0-9_ ]{0,16}$")
    # The keys of each kind of directory record.
    patient: ModuleNames
    study: ModuleNames
    series: ModuleNames
    image: ModuleNames


class PrivateBlock(Table):
    group: PrivateGroup
    # The data goes into one item of this element.
    sequence: ElementNumber | None = None
    # Nothing is sent without it.
    data: PrivateData | None = None


class Profile(Table):
    format: Literal[1] = 1
    name: str
    title: str
    # The vendor's document, and where we depart from it.
    statement: str = ""
    departures: tuple[str, ...] = ()
    # What a site may choose, each with a line about it, and what this one has chosen.
    revisions: dict[str, str] = Field(default_factory=dict)
    options: dict[str, str] = Field(default_factory=dict)
    chosen: tuple[str, ...] = ()
    charsets: Annotated[tuple[WritableCharset, ...], Field(min_length=1)]
    # In Mbit/s. Empty is any.
    link_speeds: tuple[Literal[10, 100, 1000], ...] = ()
    identity: Identity
    association: AssociationPolicy
    timeouts: Timeouts = Timeouts()
    uids: UidFormulas = UidFormulas()
    verification: Negotiated | None = None
    worklist: Worklist | None = None
    mpps: Mpps | None = None
    storage: Storage = Storage()
    commitment: Negotiated | None = None
    print: Printing | None = None
    media: MediaPolicy | None = None
    replay: ReplayPolicy | None = None
    private: dict[PrivatePlace, PrivateBlock] = Field(default_factory=dict)
    objects: Annotated[dict[str, ObjectType], Field(min_length=1)]
    modules: dict[str, Module]

    def has(self, service: Service) -> bool:
        optional = {
            Service.WORKLIST: self.worklist,
            Service.MPPS: self.mpps,
            Service.COMMIT: self.commitment,
            Service.PRINT: self.print,
        }
        return optional.get(service, True) is not None

    def reads_ecg(self) -> bool:
        return any(made.kind.reads_ecg for made in self.objects.values())

    def table_of(self, object_type: str) -> ObjectType | ReplayPolicy:
        """The table of the object with this name, or the table `replay` for the user's objects."""
        return self.replay if object_type == REPLAY and self.replay else self.objects[object_type]

    def syntaxes_of(self, object_type: str) -> tuple[str, ...]:
        return self.table_of(object_type).transfer_syntaxes

    def rules(self, *modules: str) -> Module:
        """The rules of several modules as one; a later module wins."""
        return {keyword: rule for name in modules for keyword, rule in self.modules[name].items()}
