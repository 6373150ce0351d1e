"""Chooses the ECG input that the site's settings ask for."""

from appliance.config.ecg import EcgSettings
from appliance.ecg.heart_monitor import HeartMonitor
from appliance.ecg.monitor import Monitor
from appliance.ecg.port_monitor import PortMonitor
from hal.ecg.port import SerialEcg


def open_monitor(settings: EcgSettings | None) -> Monitor:
    """Return a monitor of the serial port if a port is set, or else of the built-in heart.

    The port is not opened until the monitor is used.
    """
    if settings and settings.port:
        return PortMonitor(SerialEcg(settings.port_settings()))
    return HeartMonitor(settings or EcgSettings())
