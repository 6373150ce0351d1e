"""The one function that every request is registered with."""

from functools import singledispatch
from typing import Any

from appliance.control import requests as asked
from appliance.errors import StandinError
from appliance.station.host import Caller, Host


@singledispatch
def carry_out(request: asked.Request[Any], host: Host, caller: Caller) -> Any:
    raise StandinError(f"The request '{request.request_name}' needs a daemon.")
