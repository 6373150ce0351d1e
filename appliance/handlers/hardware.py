"""Handles the requests about the network and removable media."""

from appliance.control import requests
from appliance.control.caller import Caller
from appliance.control.state import NetworkInfo
from appliance.handlers.host import Host
from appliance.spool.sticks import open_media
from appliance.station.rows import medium_row


def show_network(request: requests.ShowNetwork, host: Host, caller: Caller) -> NetworkInfo:
    return host.networking().info()


def set_network(request: requests.SetNetwork, host: Host, caller: Caller) -> NetworkInfo:
    """Puts a change of the network's settings on trial, and returns the new state."""
    networking = host.networking()
    networking.change(request)
    return networking.info()


def end_trial(request: requests.EndTrial, host: Host, caller: Caller) -> NetworkInfo:
    """Keeps or reverts the network change that is on trial, and returns the new state."""
    networking = host.networking()
    networking.end_trial(request.keep)
    return networking.info()


def list_media(
    request: requests.ListMedia, host: Host, caller: Caller
) -> tuple[requests.MediumRow, ...]:
    """Returns the sticks and cards, after ejecting or mounting them if the request says so."""
    media = open_media(host.setup().site.media)
    for medium in media.find() if request.eject else ():
        media.eject(medium)
    for medium in media.find() if request.mount else ():
        if medium.filesystem:
            media.mount(medium)
    return tuple(map(medium_row, media.find()))
