"""Whether a printer prints the device's film."""

from appliance.checks.base import Findings, check, passed, warning
from appliance.checks.visit import Probe
from appliance.config.site import Service
from appliance.dimse.printing import printing
from appliance.objects.film import plan_film


@check(
    *("print", "Prints a film", "PS3.4 H.4", Service.PRINT),
    ask="Ask whether the printer is ready, and which film sizes, media and layouts it has.",
)
def film(probe: Probe) -> Findings:
    link, exam = probe.link(), probe.exam("Film")
    # One film is proof enough.
    settings = probe.setup.site.print
    one_copy = settings.model_copy(update={"copies": 1}) if settings.copies else settings
    plan = plan_film(probe.profile, one_copy)
    box = plan.box_with(1, exam.acquire(small=False).file.path, exam.plan.patient)
    with printing(link, plan) as session:
        session.print_film([box], lambda: None, lambda: probe.visit.films.append(link.name))
    for words in probe.warnings():
        yield warning(words, "Ask to have the printer seen to, and look at the film.")
    layout = plan.film_box["ImageDisplayFormat"]
    yield passed(f"{link.label} took a film in the layout {layout}. See that it came out.")
