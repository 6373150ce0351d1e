"""An order: one scheduled procedure step, with its requested procedure and its patient."""

from dataclasses import dataclass

from appliance.dicom.attributes import Attributes, text


@dataclass(frozen=True)
class Order:
    """The valid attributes of a worklist reply and of one of its steps, merged into one level."""

    attributes: Attributes
    charset: str = ""

    def text(self, keyword: str) -> str:
        """Returns an attribute's value as text, or "" if the order lacks it."""
        return text(self.attributes, keyword)

    @property
    def accession(self) -> str:
        return self.text("AccessionNumber")

    @property
    def description(self) -> str:
        """The step's description, or else the requested procedure's."""
        of_step = self.text("ScheduledProcedureStepDescription")
        return of_step or self.text("RequestedProcedureDescription")

    @property
    def patient(self) -> tuple[str, str]:
        """A key that tells one patient from another."""
        return self.text("PatientID") or self.text("PatientName"), self.text("IssuerOfPatientID")

    @property
    def procedure(self) -> tuple[str, str, str]:
        """A key that tells one requested procedure from another."""
        return self.text("StudyInstanceUID"), self.accession, self.text("RequestedProcedureID")
