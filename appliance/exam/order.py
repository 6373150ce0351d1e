"""An order: one scheduled step, with its procedure and patient."""

from dataclasses import dataclass
from typing import Any

# DICOM values by keyword: text, a number, a list of those, or a list of Attributes for a sequence.
Attributes = dict[str, Any]


def text(attributes: Attributes, keyword: str) -> str:
    value = attributes.get(keyword)
    if isinstance(value, list):
        return ", ".join(str(item) for item in value)
    return "" if value is None else str(value)


@dataclass(frozen=True)
class Order:
    """The attributes of a worklist reply and of one of its steps, side by side and valid."""

    attributes: Attributes
    charset: str = ""

    def text(self, keyword: str) -> str:
        return text(self.attributes, keyword)

    @property
    def accession(self) -> str:
        return self.text("AccessionNumber")

    @property
    def description(self) -> str:
        return self.text("ScheduledProcedureStepDescription") or self.text(
            "RequestedProcedureDescription"
        )

    @property
    def patient(self) -> tuple[str, str]:
        """What tells one patient from another."""
        return self.text("PatientID") or self.text("PatientName"), self.text("IssuerOfPatientID")

    @property
    def procedure(self) -> tuple[str, str, str]:
        """What tells one requested procedure from another."""
        return self.text("StudyInstanceUID"), self.accession, self.text("RequestedProcedureID")
