"""The technique of an X-ray exposure (tube, filter and grid), and the resulting dose."""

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
    """Returns the technique and the dose of one exposure of the view."""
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
        # A limb, which is taken without a grid, needs finer grain and so a slower speed.
        "Sensitivity": 200 if view.grid else 100,
        **_FILTER,
        **(grid if view.grid else {"Grid": "NONE"}),
        **_dose([view]),
    }


def step_dose_facts(views: Sequence[View]) -> Attributes:
    """Returns the dose attributes for the MPPS of an exam that exposed these views."""
    return {
        "TotalNumberOfExposures": min(len(views), 0xFFFF),
        "ExposureDoseSequence": [exposure_facts(view) for view in views],
        **(_dose(views) if views else {}),
    }


def _dose(views: Sequence[View]) -> Attributes:
    """Returns the total dose, with the distances and area of the last exposure (PS3.3 C.4.16)."""
    entrance, last = sum(view.entrance_mgy for view in views), views[-1]
    area_dose = sum(view.dose_area_dgy_cm2 for view in views)
    return {
        "DistanceSourceToDetector": last.source_to_detector_mm,
        "DistanceSourceToEntrance": last.source_to_skin_mm,
        "ExposedArea": [
            round(side * last.source_to_skin_mm / last.source_to_detector_mm)
            for side in last.field_mm
        ],
        "EntranceDose": round(entrance / _MGY_IN_DGY),
        "EntranceDoseInmGy": f"{entrance:.3f}",
        "ImageAndFluoroscopyAreaDoseProduct": f"{area_dose:.3f}",
    }
