"""Checks the site's TLS settings when the site file is read."""

from appliance.config.mistakes import Key
from appliance.config.site import Site
from appliance.profiles.schema import Profile


def tls_mistake(site: Site, profile: Profile) -> tuple[Key, str] | None:
    keys: list[Key] = [("peers", name, "tls") for name, peer in site.peers.items() if peer.tls]
    keys += [("listener", "tls")] * site.listener.tls
    if not keys:
        return None
    if not profile.association.tls:
        return keys[0], f"is on, and the device '{profile.name}' has no TLS. Choose 'generic'."
    # Not at the top, so that a site without TLS does not pay for it.
    from appliance.dimse.tls.context import client_context, server_context
    from appliance.dimse.tls.pem import UnusableSetting

    try:
        (server_context if site.listener.tls else client_context)(site.tls)
    except UnusableSetting as error:
        return ("tls", error.setting), error.words
    return None
