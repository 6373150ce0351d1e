"""Requests about the box's network and media."""

from appliance.control import requests as asked
from appliance.control.state import NetworkInfo
from appliance.spool.sticks import open_media
from appliance.station.desk.base import carry_out
from appliance.station.host import Caller, Host
from appliance.station.rows import medium_row


@carry_out.register
def _show_network(request: asked.ShowNetwork, host: Host, caller: Caller) -> NetworkInfo:
    return host.networking().info()


@carry_out.register
def _set_network(request: asked.SetNetwork, host: Host, caller: Caller) -> NetworkInfo:
    networking = host.networking()
    networking.change(request)
    return networking.info()


@carry_out.register
def _end_trial(request: asked.EndTrial, host: Host, caller: Caller) -> NetworkInfo:
    networking = host.networking()
    networking.end_trial(request.keep)
    return networking.info()


@carry_out.register
def _list_media(
    request: asked.ListMedia, host: Host, caller: Caller
) -> tuple[asked.MediumRow, ...]:
    media = open_media(host.setup().site.media)
    for medium in media.find() if request.eject else ():
        media.eject(medium)
    for medium in media.find() if request.mount else ():
        if medium.filesystem:
            media.mount(medium)
    return tuple(map(medium_row, media.find()))
