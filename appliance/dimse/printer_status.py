"""Puts a printer's Printer Status Info into plain words (PS3.3 C.13.9)."""

import re

from appliance.dicom.attributes import Attributes, text

# The standard's terms that need explaining. Most of its terms explain themselves.
_TERMS = {
    "BAD RECEIVE MGZ": "the receive magazine has a problem",
    "BAD SUPPLY MGZ": "the supply magazine has a problem",
    "CALIBRATING": "it is calibrating",
    "CALIBRATION ERR": "its calibration failed",
    "CHEMICALS EMPTY": "the processor has no chemicals",
    "CHEMICALS LOW": "the processor is low on chemicals",
    "COVER OPEN": "a cover is open",
    "ELEC CONFIG ERR": "it is not set up for this job",
    "ELEC DOWN": "its electronics have failed",
    "ELEC SW ERROR": "its software has failed",
    "FILM JAM": "film is jammed",
    "FILM TRANSP ERR": "the film transport has failed",
    "INSUFFIC MEMORY": "it has too little memory for this job",
    "INVALID PAGE DES": "it cannot print that page layout",
    "JOB CANCELED": "the job was cancelled at the printer",
    "NO RECEIVE MGZ": "it has no receive magazine",
    "NO SUPPLY MGZ": "it has no supply magazine",
    "PRINTER DOWN": "it is out of order",
    "PRINTER INIT": "it is starting up",
    "PRINTER OFFLINE": "it has been taken off line",
    "PROC DOWN": "its processor is out of order",
    "PROC INIT": "its processor is warming up",
    "RECEIVER FULL": "the receive magazine is full",
    "REQ MED NOT AVAI": "the medium that was asked for is not loaded",
    "REQ MED NOT INST": "it cannot take the medium that was asked for",
    "SUPPLY EMPTY": "it is out of film",
    "SUPPLY LOW": "it is low on film",
}
_SUPPLY = {"EMPTY": "out of", "LOW": "low on"}


def condition_words(attributes: Attributes) -> str:
    """Describes the condition in an N-GET reply or an event, quoting the printer's own term."""
    term = text(attributes, "PrinterStatusInfo")
    if not term or term in ("NORMAL", "UNKNOWN"):
        return "it gives no cause"
    if supply := re.fullmatch(r"(EMPTY|LOW) (.+)", term):
        return f"it is {_SUPPLY[supply[1]]} {supply[2]} film ({term})"
    return f"{_TERMS[term]} ({term})" if term in _TERMS else f'it says "{term}"'
