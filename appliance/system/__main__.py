"""The entry point `python -m appliance.system JOB`, which deploy/ and image/ call."""

import sys
from pathlib import Path

from appliance.box.places import BoxPlaces
from appliance.errors import StandinError


def _run(places: BoxPlaces, arguments: list[str]) -> int:
    """Runs one job and returns its exit status.

    Each job imports only what it needs, since a Pi takes seconds to import all of Standin.
    """
    match arguments:
        case ["operator", command]:
            from appliance.system.operator import run_for_operator

            run_for_operator(command)
        case ["helper"]:
            from appliance.system.helper import serve

            serve(places, sys.stdin.buffer, sys.stdout.buffer)
        case ["add-keys", file]:
            from appliance.box.keys import read_plain_text
            from appliance.system.logins import add_keys

            print(add_keys(places, read_plain_text(Path(file)), file))
        case ["boot"]:
            from appliance.system.boot import boot

            boot(places)
        case ["firewall"]:
            from appliance.system.firewall import close_other_ports

            close_other_ports(places)
        case ["uses-lab"]:
            from appliance.system.site_facts import has_local_peer

            return 0 if has_local_peer(places.site_file) else 1
        case ["check-site"]:
            import appliance.daemon.daemon  # noqa: F401
            from appliance.site_setup import Setup

            if places.site_file.exists():
                Setup.load(places.site_file)
        case _:
            raise StandinError(f"There is no job {arguments}.")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(_run(BoxPlaces(), sys.argv[1:]))
    except StandinError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
