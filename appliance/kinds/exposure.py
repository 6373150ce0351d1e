"""What the tube, the filter and the grid were set to, and the dose that came of it."""

from collections.abc import Sequence

from appliance.dicom.attributes import Attributes
from appliance.imaging.views import View

_MGY_IN_DGY = 100
_FILTER = {
    "FilterType": "FLAT",
    "FilterMaterial": "ALUMINUM",
    "FilterThicknessMinimum": "2.5",
    "FilterThicknessMaximum": "2.5",
}
_GRID = {
    "Grid": "FOCUSED",
    "GridAbsorbingMaterial": "LEAD",
    "GridSpacingMaterial": "ALUMINUM",
    "GridThickness": "2",
    "GridPitch": "0.25",
    "GridAspectRatio": [10, 1],
}


def exposure_facts(view: View) -> Attributes:
    grid = _GRID | {"GridFocalDistance": view.source_to_detector_mm}
    return {
        "RadiationMode": "CONTINUOUS",
        "KVP": view.kvp,
        "XRayTubeCurrent": view.milliamperes,
        "XRayTubeCurrentInuA": 1000 * view.milliamperes,
        "ExposureTime": view.milliseconds,
        "Exposure": round(view.microampere_seconds / 1000),
        "ExposureInuAs": view.microampere_seconds,
        "FocalSpots": f"{view.focal_spot_mm:g}",
        "DistanceSourceToPatient": view.source_to_patient_mm,
        # A limb needs finer grain, so more light and a slower speed.
        "Sensitivity": 200 if view.grid else 100,
        **_FILTER,
        **(grid if view.grid else {"Grid": "NONE"}),
        **_dose([view]),
    }


def step_dose_facts(views: Sequence[View]) -> Attributes:
    """For the MPPS of an exam that made these exposures."""
    return {
        "TotalNumberOfExposures": min(len(views), 0xFFFF),
        "ExposureDoseSequence": [exposure_facts(view) for view in views],
        **(_dose(views) if views else {}),
    }


def _dose(views: Sequence[View]) -> Attributes:
    """Doses add up. The distances and the area are those of the last exposure (PS3.3 C.4.16)."""
    entrance, last = sum(view.entrance_mgy for view in views), views[-1]
    return {
        "DistanceSourceToDetector": last.source_to_detector_mm,
        "DistanceSourceToEntrance": last.source_to_skin_mm,
        "ExposedArea": [
            round(side * last.source_to_skin_mm / last.source_to_detector_mm)
            for side in last.field_mm
        ],
        "EntranceDose": round(entrance / _MGY_IN_DGY),
        "EntranceDoseInmGy": f"{entrance:.3f}",
        "ImageAndFluoroscopyAreaDoseProduct": f"{sum(one.dose_area_dgy_cm2 for one in views):.3f}",
    }
