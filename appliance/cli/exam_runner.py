"""Runs one whole exam for a command, waits for its delivery, and prints the outcome."""

from appliance.cli.terminal import RecordDisplay, print_error, print_json, say
from appliance.cli.waiting import tell_what_is_left, wait_for_delivery
from appliance.control.client import Connection
from appliance.control.requests import ShowExam
from appliance.control.script import Script, finish_script, start_script
from appliance.errors import StandinError


def run_exam(connection: Connection, script: Script, display: RecordDisplay, as_json: bool) -> bool:
    """Runs the script's exam, and returns whether everything was performed and confirmed."""
    exam = display.own_exam = start_script(connection, script)
    display.names_exams = True
    performed, wait = False, script.wait
    try:
        finish_script(connection, script, exam)
        performed = True
    except StandinError as error:
        print_error(str(error))
    except KeyboardInterrupt:
        wait = 0
    left = wait_for_delivery(connection, display, exam, wait)
    summary = connection.call(ShowExam(exam, with_record=as_json))
    if as_json:
        print_json(summary)
    elif summary["done"]:
        say(f"Exam {exam} is done: {summary['status']}, study {summary['study_instance_uid']}.")
    if not summary["done"]:
        tell_what_is_left(left)
    return performed and bool(summary["done"])
