"""Writes a check report as one HTML page, with no script and nothing to fetch."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from appliance.config.site import endpoint
from appliance.control.checks import CheckReport
from appliance.plain import count, printable


def html_page(report: CheckReport) -> bytes:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    return template.render(report=report, count=count, endpoint=endpoint).encode()
