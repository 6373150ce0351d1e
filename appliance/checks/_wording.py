"""Words that several checks share: a result's title, and what to ask after a peer's error."""

import re
import textwrap
from collections.abc import Sequence

from appliance.config.site import Site
from appliance.control.checks import Finding
from appliance.errors import (
    CalledTitleRejected,
    CallingTitleRejected,
    ClassRefused,
    NoAssociation,
    PeerError,
    RefusedWithoutReason,
    RequestAborted,
    SyntaxRefused,
)

ASK_OF_IMAGE = "Ask what the PACS's log says of the image."
_LONGEST_TITLE = 130
# A full stop inside a peer's quoted comment does not end our sentence.
_FIRST_SENTENCE = re.compile(r'(?:"[^"]*"|[^"])*?(?=\.\s|\.?$)')


def title_of(findings: Sequence[Finding], site: Site) -> str:
    """Says what happened: the first sentence of the first finding, and how many are as serious."""
    words = findings[0].evidence
    for peer in sorted(site.peers.values(), key=lambda peer: -len(peer.label)):
        words = words.replace(peer.label, peer.ae_title)
    sentence = match[0] if (match := _FIRST_SENTENCE.match(words)) else words
    title = textwrap.shorten(sentence, _LONGEST_TITLE, placeholder=" ...", break_on_hyphens=False)
    more = sum(finding.verdict is findings[0].verdict for finding in findings[1:])
    return f"{title} (and {more} more)" if more else title


def ask_about(error: PeerError, site: Site) -> str:
    """Returns what to ask the administrator, or "" if the check's own question fits the error."""
    ours = f"'{site.station.ae_title}'"
    registered = f"{ours} registered with this box's address"
    asks: dict[type[PeerError], str] = {
        CallingTitleRejected: f"Ask to have {registered}.",
        CalledTitleRejected: f"Ask for the peer's AE title, and whether it has {registered}.",
        RefusedWithoutReason: f"Ask for its AE title and services, and to have {registered}.",
        NoAssociation: "Ask for the peer's AE title, address and port, and whether it is running.",
        RequestAborted: f"Ask to have {registered} and allowed the request, and what its log says.",
        ClassRefused: "Ask whether it can have that switched on, or which other system has it.",
        SyntaxRefused: "Ask to have that transfer syntax allowed.",
    }
    return next((ask for kind, ask in asks.items() if isinstance(error, kind)), "")
