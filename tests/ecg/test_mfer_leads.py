import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_equal

from appliance.ecg.leads import standard_name, with_derived
from appliance.ecg.recording import Lead, Recording

ONE = Lead("I", np.array([100, nan, 7]), 500, 2)
TWO = Lead("II", np.array([120.0, 1]), 500, 5)


def test_standard_names():
    assert [standard_name(name) for name in ("avr", "v1", "MLii")] == ["aVR", "V1", "MLii"]


def test_limb_leads_are_worked_out_from_voltages():
    leads = with_derived(Recording((ONE, TWO))).leads
    assert_equal(
        {
            lead.name: list(lead.counts * lead.microvolts_per_count)
            for lead in leads
            if lead.derived
        },
        {"III": [400, nan], "aVR": [-400, nan], "aVL": [-100, nan], "aVF": [500, nan]},
    )


def test_stored_leads_are_kept_and_the_twelve_come_first():
    others = [Lead(name, np.zeros(2), 500, 1) for name in ("X", "V2", "III")]
    recording = with_derived(Recording((*others, TWO, ONE)))
    assert " ".join(lead.name for lead in recording.leads) == "I II III aVR aVL aVF V2 X"
    assert recording.lead("III") is others[2]


@pytest.mark.parametrize(
    ("name", "rate", "scale"), [("V1", 500, 5), ("II", 250, 5), ("II", 500, None)]
)
def test_nothing_is_derived_without_grounds(name, rate, scale):
    assert len(with_derived(Recording((ONE, Lead(name, TWO.counts, rate, scale)))).leads) == 2
