"""An order: one scheduled procedure step, with its requested procedure and its patient."""

from collections.abc import Sequence
from dataclasses import dataclass

from appliance.dicom.attributes import Attributes, is_blank_name, text


@dataclass(frozen=True)
class Order:
    """The valid attributes of a worklist reply and of one of its steps, merged into one level."""

    attributes: Attributes
    charset: str = ""

    def text(self, keyword: str) -> str:
        """Returns an attribute's value as text, or "" if the order lacks it."""
        value = text(self.attributes, keyword)
        return "" if keyword == "PatientName" and is_blank_name(value) else value

    def charset_warning(self, device: str, charsets: Sequence[str]) -> str:
        """Returns a warning if the order's character set is not among the device's, or else ""."""
        if not self.charset or self.charset in charsets:
            return ""
        is_ascii = str(self.attributes).isascii()
        result = "may refuse it" if is_ascii else "would not manage, and would garble or refuse it"
        return (
            f"Order {self.accession or 'without a number'} is in {self.charset}, a character set "
            f"that '{device}' lacks. Standin converts the order, but a real device {result}."
        )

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
