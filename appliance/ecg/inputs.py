"""Chooses the ECG input that the site asks for."""

from appliance.config.ecg import EcgSettings
from appliance.ecg.heart_monitor import HeartMonitor
from appliance.ecg.monitor import Monitor
from appliance.ecg.port_monitor import PortMonitor
from hal.ecg.port import SerialEcg


def open_monitor(settings: EcgSettings | None) -> Monitor:
    """Nothing is opened until it is used."""
    if settings and settings.port:
        return PortMonitor(SerialEcg(settings.port_settings()))
    return HeartMonitor(settings or EcgSettings())
