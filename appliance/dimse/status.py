"""DIMSE status codes in words (PS3.7 annex C, and PS3.4 for each service)."""

from dataclasses import dataclass

SUCCESS = 0x0000
PROCESSING_FAILURE = 0x0110
DUPLICATE_INSTANCE = 0x0111
NO_SUCH_INSTANCE = 0x0112
UNRECOGNISED_OPERATION = 0x0211
CANCELLED = 0xFE00

_GENERAL = {
    "0000": "success",
    "0001": "some optional attributes are not supported",
    "0105": "no such attribute",
    "0106": "an attribute has an invalid value",
    "0107": "some attributes were not taken",
    "0110": "processing failure",
    "0111": "it already has this instance",
    "0112": "it has no such instance",
    "0113": "no such event type",
    "0114": "no such argument",
    "0115": "an argument has an invalid value",
    "0116": "an attribute's value is out of range",
    "0117": "the instance UID is invalid",
    "0118": "no such SOP class",
    "0119": "the instance is of another SOP class",
    "0120": "a required attribute is missing",
    "0121": "a required attribute is empty",
    "0122": "the SOP class is not supported",
    "0123": "no such action",
    "0124": "not authorised",
    "0131": "the Transaction UID is already in use",
    "0210": "the message ID is already in use",
    "0211": "the operation is not recognised",
    "0212": "an argument has the wrong type",
    "0213": "out of resources",
    "A7xx": "out of resources",
    "FE00": "cancelled",
}
# No other service that we use has statuses in these ranges.
_PRINT = {
    "B600": "it does not allocate memory on request",
    "B601": "it does not collate films",
    "B602": "the film session has no images",
    "B603": "the film has no images",
    "B604": "an image was made smaller to fit its box",
    "B605": "the density is out of its range, so it uses its own limit",
    "B609": "an image was cropped to fit its box",
    "B60A": "an image was decimated to fit its box",
    "C600": "the film session has no film box",
    "C601": "its print queue is full",
    "C602": "its print queue is full",
    "C603": "an image is larger than its box",
    "C605": "it has too little memory for the image",
    "C613": "the images together are larger than their box",
    "C616": "an earlier film box has not been printed",
}
_RETRIEVAL = {
    "A702": "it could not send the objects",
    "A801": "it does not know the destination",
    "A9xx": "the request does not match the SOP class",
    "B000": "it could not send some objects",
    "Cxxx": "it cannot process the request",
}
_BY_SERVICE = {
    "C-STORE": {
        "A9xx": "the data set does not match the SOP class",
        "B000": "it changed some attributes",
        "B006": "it discarded some attributes",
        "B007": "the data set does not match the SOP class",
        "Cxxx": "it cannot understand the data set",
    },
    "C-FIND": {
        "A9xx": "the query does not match the SOP class",
        "Cxxx": "it cannot process the query",
        "FF00": "a match",
        "FF01": "a match; some optional keys are not supported",
    },
    **dict.fromkeys(("C-GET", "C-MOVE"), _RETRIEVAL),
    **dict.fromkeys(("N-CREATE", "N-SET", "N-ACTION"), _PRINT),
}


@dataclass(frozen=True)
class Status:
    """A DIMSE status code, with the service that it answers and the peer's Error Comment."""

    code: int
    service: str = ""
    comment: str = ""
    # The attributes that the response names as the cause, by keyword or else by tag.
    attributes: tuple[str, ...] = ()

    @property
    def is_pending(self) -> bool:
        return self.code in (0xFF00, 0xFF01)

    @property
    def is_warning(self) -> bool:
        return self.code in (0x0001, 0x0107, 0x0116) or self.code >> 12 == 0xB

    @property
    def is_done(self) -> bool:
        """Whether the peer did what was asked, with or without a warning."""
        return self.code == SUCCESS or self.is_warning

    @property
    def is_transient(self) -> bool:
        """Whether the failure may be temporary: the peer lacks resources or its queue is full."""
        queue_is_full = self.service == "N-ACTION" and self.code in (0xC601, 0xC602)
        return queue_is_full or self.code == 0x0213 or self.code >> 8 == 0xA7

    @property
    def meaning(self) -> str:
        """What the code means for this service, in words."""
        known = _GENERAL | _BY_SERVICE.get(self.service, {})
        digits = f"{self.code:04X}"
        for pattern in (digits, f"{digits[:2]}xx", f"{digits[0]}xxx"):
            if pattern in known:
                return known[pattern]
        return f"a {'warning' if self.is_warning else 'failure'} that the standard does not define"

    def __str__(self) -> str:
        comment = f'; it says "{self.comment}"' if self.comment else ""
        named = f", naming {', '.join(self.attributes)}" if self.attributes else ""
        return f"status {self.code:04X} ({self.meaning}{comment}){named}"
