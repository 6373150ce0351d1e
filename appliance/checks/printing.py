"""Checks that a printer prints the device's film."""

from appliance.checks.base import Findings, check, passed, skipped, warning
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.dimse.printing import printing
from appliance.objects.film import plan_film


@check(
    *("print", "Prints a film", "PS3.4 H.4", Service.PRINT),
    ask="Ask whether the printer is ready, and which film sizes, media and layouts it has.",
)
def film(context: CheckContext) -> Findings:
    """Prints one film that has one image on it."""
    link, exam = context.link(), context.exam("Film")
    # One copy is enough, however many the site file asks for.
    settings = context.setup.site.print
    one_copy = settings.model_copy(update={"copies": 1}) if settings.copies else settings
    plan = plan_film(context.profile, one_copy)
    printable = [name for name, spec in context.profile.objects.items() if spec.kind.printable]
    if not printable:
        yield skipped("The device makes no object that can be printed.")
        return
    box = plan.box_with(1, exam.make(printable[0], small=False)[0].file.path, exam.plan.patient)
    with printing(link, plan) as session:
        session.print_film([box], lambda: None, lambda: context.run.films.append(link.name))
    for words in context.warnings():
        yield warning(words, "Ask to have the printer checked, and look at the film.")
    layout = plan.film_box["ImageDisplayFormat"]
    yield passed(f"{link.label} took a film in the layout {layout}. Check that it came out.")
