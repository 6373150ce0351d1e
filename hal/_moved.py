"""Where each released name of `hal` is today, in the form that `appliance/_moved.py` describes."""

from hal._finder import MovedNames

_MODULES = {
    "hal.ecg.link": "hal.ecg.serial_port",
    "hal.ecg.outlet": "hal.ecg.player_output",
    "hal.ecg.reception": "hal.ecg.port_reader",
    "hal.media.survey": "hal.media.discovery",
    "hal.network.survey": "hal.network.snapshot",
}

_NAMES = {
    "hal.buttons.hotplug": {"FolderWatch": "HotplugWatch"},
    "hal.clock": {"WRITTEN": "EARLIEST_VALID_TIME", "judge": "clock_trust"},
    "hal.dbus": {"Service": "BusService"},
    "hal.ecg.link": {"Link": "SerialPort"},
    "hal.ecg.outlet": {"Outlet": "PlayerOutput"},
    "hal.ecg.reception": {"Reception": "PortReader"},
    "hal.gpio.board": {"failing_as": "errors_named_for"},
    "hal.health": {"Reading": "HealthReading"},
    "hal.lights.base": {"Glow": "LightState", "Glows": "LightStates"},
    "hal.network.bus": {"Refused": "NetworkManagerError"},
    "hal.network.profile": {"Profile": "ConnectionProfile"},
    "hal.network.survey": {"Survey": "Snapshot", "take_survey": "take_snapshot"},
}

_MEMBERS = {
    "hal.lights.base": {"Lights.show(glows)": "light_states"},
    "hal.lights.gpio": {"GpioLights.show(glows)": "light_states"},
    "hal.lights.simulated": {
        "SimulatedLights.show(glows)": "light_states",
        "SimulatedLights.glows": "light_states",
    },
}

_FINDER = MovedNames(_MODULES, _NAMES, _MEMBERS)
