"""What the screen may offer for the station's device."""

from appliance.control.state import StationInfo


def has_peer_for(station: StationInfo, service: str) -> bool:
    """Whether the site file has a peer with this service."""
    return any(service in peer.services for peer in station.peers)


def can_use(station: StationInfo, service: str) -> bool:
    """Whether the device has this service, and the site file has a peer for it."""
    return service not in station.device_lacks and has_peer_for(station, service)


def output_feature(film: object) -> str:
    """Returns what a device must not lack for a film or, if `film` is false, for an export."""
    return "print" if film else "media"
