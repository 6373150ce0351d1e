"""An order: one scheduled step, with its procedure and patient."""

from dataclasses import dataclass

from appliance.dicom.attributes import Attributes, text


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
