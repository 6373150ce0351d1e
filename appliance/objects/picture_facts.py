"""Everything known about a picture, by keyword. A profile then picks what its device sends."""

import numpy as np
from pydicom.tag import Tag
from pydicom.valuerep import format_number_as_ds

from appliance.dicom.attributes import Attributes
from appliance.imaging.picture import Loop, Picture, Region
from appliance.imaging.views import Scan, View
from appliance.kinds.exposure import exposure_facts
from appliance.profiles.sensors import Radiograph, Sensor

# The bits of Image Type's fourth value (PS3.3 C.8.5.6.1.1).
_TWO_D, _WITH_COLOUR_DOPPLER = "0001", "0011"


def picture_facts(picture: Picture, sensor: Sensor) -> Attributes:
    view = picture.view
    spacing = [_decimal(step) for step in picture.spacing_mm or ()]
    facts = {
        "BodyPartExamined": view.body_part or None,
        # Required, if only empty, unless the body part is known to be unpaired (PS3.3 C.7.3.1).
        "Laterality": "" if view.body_part in ("", "PHANTOM") else None,
        "ImagerPixelSpacing": spacing,
        "PixelSpacing": spacing,
        "LossyImageCompression": "01" if picture.lossy else "00",
        "BurnedInAnnotation": {True: "YES", False: "NO", None: None}[picture.burned_in_text],
        "ImageComments": "Test image made by Standin. Not for diagnosis.",
    }
    if isinstance(sensor, Radiograph):
        assert isinstance(view, View), "a picture is fitted to its sensor first"
        return facts | _anatomy(view) | exposure_facts(view) | _detector(picture, sensor)
    if sensor.kind in ("capture", "ecg-sheet"):
        return facts | {"ImageType": ["DERIVED", "SECONDARY"]}
    assert isinstance(view, Scan), "a picture is fitted to its sensor first"
    return facts | _scan(picture, view) | (_cine(picture.loop) if picture.loop else {})


def _anatomy(view: View) -> Attributes:
    regions = [view.region] if view.region else []
    return ({"Laterality": view.side} if view.side != "U" else {}) | {
        "ImageType": ["ORIGINAL", "PRIMARY"],
        "ImageLaterality": view.side,
        "ViewPosition": view.position or None,
        "PatientOrientation": list(view.orientation),
        "AnatomicRegionSequence": [
            {"CodeValue": value, "CodingSchemeDesignator": "SCT", "CodeMeaning": meaning}
            for value, meaning in regions
        ],
        "QualityControlImage": "YES" if view.name == "pattern" else "NO",
    }


def _detector(picture: Picture, sensor: Radiograph) -> Attributes:
    centre, width = picture.window()
    inverse = picture.photometric == "MONOCHROME1"
    steps = picture.spacing_mm or (sensor.spacing_mm, sensor.spacing_mm)
    return {
        "WindowCenter": centre,
        "WindowWidth": width,
        "VOILUTSequence": [_film_curve(centre, width, picture.bits)],
        "SmallestImagePixelValue": int(picture.pixels.min()),
        "LargestImagePixelValue": int(picture.pixels.max()),
        # Where more of the beam arrives, the picture is darker.
        "PixelIntensityRelationshipSign": 1 if inverse else -1,
        "PresentationLUTShape": "INVERSE" if inverse else "IDENTITY",
        "DetectorElementSpacing": [_decimal(sensor.spacing_mm)] * 2,
        "FieldOfViewDimensions": [
            round(pixels * step) for pixels, step in zip(picture.pixels.shape, steps, strict=True)
        ],
    }


def _film_curve(centre: int, width: int, bits: int) -> Attributes:
    """The window as a table, with a film's toe and shoulder."""
    stored = np.arange(1 << bits)
    shown = np.rint(0xFFFF * (0.5 + 0.5 * np.tanh(2.5 * (stored - centre) / width))).astype("<u2")
    return {
        # 65536 entries are written as 0 (PS3.3 C.11.2.1.1).
        "LUTDescriptor": [len(stored) & 0xFFFF, 0, 16],
        # In explicit VR, a US value must be shorter than 64 KB.
        "LUTData": shown.tolist() if shown.nbytes < 0xFFFF else shown.tobytes(),
    }


def _scan(picture: Picture, scan: Scan) -> Attributes:
    modes = _WITH_COLOUR_DOPPLER if scan.colour_flow else _TWO_D
    in_colour = picture.pixels.ndim == 3
    return {
        "ImageType": ["ORIGINAL", "PRIMARY", *([scan.application, modes] * bool(scan.application))],
        "UltrasoundColorDataPresent": int(scan.colour_flow and in_colour),
        "SequenceOfUltrasoundRegions": [_region(region) for region in picture.regions],
    }


def _region(region: Region) -> Attributes:
    return {
        "RegionLocationMinX0": region.left,
        "RegionLocationMinY0": region.top,
        "RegionLocationMaxX1": region.right,
        "RegionLocationMaxY1": region.bottom,
        "PhysicalUnitsXDirection": region.units[0],
        "PhysicalUnitsYDirection": region.units[1],
        "PhysicalDeltaX": region.step[0],
        "PhysicalDeltaY": region.step[1],
        "ReferencePixelX0": region.origin[0],
        "ReferencePixelY0": region.origin[1],
        "ReferencePixelPhysicalValueX": 0.0,
        "ReferencePixelPhysicalValueY": 0.0,
        "RegionSpatialFormat": region.spatial_format,
        "RegionDataType": region.data_type,
        "RegionFlags": region.flags,
    }


def _cine(loop: Loop) -> Attributes:
    rate = max(1, round(1000 / loop.frame_ms))
    return {
        "FrameTime": _decimal(round(loop.frame_ms, 6)),
        "FrameIncrementPointer": Tag("FrameTime"),
        "StartTrim": 1,
        "StopTrim": loop.count,
        "RecommendedDisplayFrameRate": rate,
        "CineRate": rate,
        "EffectiveDuration": _decimal(round(loop.count * loop.frame_ms / 1000, 6)),
        "ActualFrameDuration": round(loop.frame_ms),
    }


def _decimal(number: float) -> str:
    return format_number_as_ds(float(number))
