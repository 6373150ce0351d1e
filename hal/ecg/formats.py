"""The codec of each serial format, by the name that the settings use."""

from hal.ecg.cyton import CYTON
from hal.ecg.openeeg import OPENEEG
from hal.ecg.protocentral import PROTOCENTRAL
from hal.ecg.settings import Format
from hal.ecg.text import TEXT
from hal.ecg.wire import Codec

CODECS: dict[Format, Codec] = {
    "text": TEXT,
    "openeeg": OPENEEG,
    "cyton": CYTON,
    "protocentral": PROTOCENTRAL,
}
