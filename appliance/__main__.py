"""`python -m appliance` is the `standin` command."""

from appliance.cli.main import main

main()
