"""Storage (PS3.4 annex B)."""

from appliance.dimse.association import Association
from appliance.dimse.messages import MEDIUM_PRIORITY, Context
from appliance.dimse.status import Status
from appliance.objects.files import DicomFile
from appliance.objects.syntaxes import open_dataset
from appliance.terms import uid_name


def store(association: Association, context: Context, file: DicomFile) -> Status:
    """In the file's own transfer syntax, its data set goes out byte for byte."""
    with open_dataset(file, context.syntax) as data:
        return association.request(
            "C-STORE",
            context,
            data,
            f"{uid_name(file.sop_class)} {file.uid} in {uid_name(context.syntax)}",
            AffectedSOPClassUID=file.sop_class,
            AffectedSOPInstanceUID=file.uid,
            Priority=MEDIUM_PRIORITY,
        )[0]
