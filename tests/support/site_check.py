"""A site check in this process, with small pictures."""

from appliance.control.checks import RunChecks
from tests.support.devices import choose, with_printer


def whole_site(bench, device="generic"):
    choose(bench, device)
    with_printer(bench)
    bench.site["peers"]["pacs"]["services"].append("query")


def check_site(bench, *only, **options):
    with bench.daemon():
        return bench.ask(RunChecks(only, **options))


def results_of(report, name):
    return [result for result in report.results if result.check == name]


def evidence(result, verdict):
    return "\n".join(one.evidence for one in result.findings if one.verdict == verdict)


def troubles(report):
    found = (one for result in report.results for one in result.findings)
    return [one.evidence for one in found if one.verdict in ("warning", "fail")]
