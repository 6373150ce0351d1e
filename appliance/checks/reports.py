"""A check's report as a file: an HTML page that needs no script or network, or JUnit XML."""

from importlib.resources import files
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from jinja2 import Environment, StrictUndefined

from appliance.config.site import endpoint
from appliance.control.checks import CheckReport, CheckResult, Verdict
from appliance.control.words import entry_words
from appliance.plain import count, printable


def junit_xml(report: CheckReport) -> bytes:
    """Returns the report as JUnit XML, with a test case for each result.

    JUnit has no warnings, so a check with a warning passes, and the warning is in its output.
    """
    totals = {
        "name": f"standin check: {report.device}",
        "tests": len(report.results) + report.interrupted,
        "failures": report.counts[Verdict.FAIL],
        "errors": int(report.interrupted),
        "time": report.seconds,
    }
    root = Element("testsuites", {name: _text(value) for name, value in totals.items()})
    started = f"{report.started:%Y-%m-%dT%H:%M:%S}"
    skipped = report.counts[Verdict.SKIPPED]
    suite = _add(root, "testsuite", **totals, skipped=skipped, timestamp=started)
    for result in report.results:
        _add_case(suite, report, result)
    if report.interrupted:
        case = _add(suite, "testcase", classname=report.device, name="the remaining checks")
        _add(case, "error", message="The check was stopped.")
    left = (
        f"Left behind: {study.whose}, study {study.study_instance_uid}: {study.where}"
        for study in report.left_behind
    )
    _add(suite, "system-out", report.conclusion, *report.omissions, *left)
    indent(root)
    xml: bytes = tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"


def _add_case(suite: Element, report: CheckReport, result: CheckResult) -> None:
    group = f"{report.device}.{result.peer or 'site'}"
    case = _add(suite, "testcase", classname=group, name=result.check, time=result.seconds)
    lines = [
        f"{result.title} ({result.section})",
        *(f"{finding.verdict}: {finding.evidence}" for finding in result.findings),
        *result.asks,
    ]
    if result.verdict is Verdict.FAIL:
        _add(case, "failure", *lines, message=result.findings[0].evidence)
    elif result.verdict is Verdict.SKIPPED:
        _add(case, "skipped", message=result.findings[0].evidence)
    _add(case, "system-out", *lines, *(entry_words(line.entry()) for line in result.messages))


def _add(parent: Element, tag: str, *lines: str, **attributes: object) -> Element:
    element = SubElement(parent, tag, {name: _text(value) for name, value in attributes.items()})
    element.text = "\n".join(map(_text, lines)) or None
    return element


def _text(value: object) -> str:
    # XML forbids these two characters, as well as the controls that `printable` escapes.
    return printable(str(value)).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")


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
