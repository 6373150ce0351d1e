"""A user at the keyboard, with a real daemon behind the screen."""

from dataclasses import replace
from datetime import date

from appliance.control.requests import Echo
from appliance.lab.patients import make_order
from appliance.tui.connection import DaemonConnection
from appliance.tui.pages.trace import TracePage
from appliance.tui.pages.worklist import WorklistView
from appliance.tui.rows import Rows
from tests.support.devices import choose, with_printer
from tests.support.ecg import as_gateway, mfer
from tests.support.screen import journey, screen
from tests.tui.scene import IDLE, ORDERS, Scene


@journey
async def test_two_screens_share_one_exam_and_add_to_it_later(bench):
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as one:
            await one.sees("A1006")
            await one.keys("down", "space", "down", "space", "enter")
            await one.sees("Exam 1, grouped", "A1001, A1002")
        async with screen(DaemonConnection(bench.state)) as two:
            await two.sees("Example Ann", "End exam")
            await two.keys("a")
            await two.sees("Image 1: Chest PA", "1 of 1")
            bench.press("exam")
            await two.sees("✓ MPPS end", "completed")
            await two.keys("3")
            await two.sees("completed, done")
            await two.keys("enter")
            await two.sees("Record of exam 1", "C-FIND-RQ")
            await two.keys("escape", "a", "y")
            await two.sees("Exam 2, appended", "No image yet")
            await two.keys("C", "n")
            assert bench.status().exam.open
            await two.keys("C", "y")
            await two.sees("Exam 2, appended, discontinued")


@journey
async def test_the_unscheduled_form_keeps_what_was_typed_until_it_is_right(bench):
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("A1001")
            await user.keys("u", *"q1", "down", *"Nance^Eca", "down", *"31.12.1970", "enter")
            await user.sees("is not a date", "Nance^Eca")
            await user.keys("ctrl+u", *"1970-12-31", "down", "right", "enter")
            await user.sees("ID q1  1970-12-31  F", "End exam")


@journey
async def test_searching_and_filtering(bench):
    bench.hospital.faults.switch_on("worklist-flood=50")
    bench.site["worklist"]["limit"] = 40
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("40 orders", "There are more")
            await user.keys("slash", *"muller jorg", "enter")
            await user.sees("Alerts: Pacemaker", "Allergies: Iodine, Latex", "Start A1003")
            await user.keys("escape", "s", *"tomorrow", "enter")
            await user.sees("Morrow Dana", "1 order for: tomorrow")


@journey
async def test_of_5000_orders_only_those_in_sight_are_drawn(monkeypatch):
    orders = tuple(replace(ORDERS[0], id=number, accession=f"N{number}") for number in range(5000))
    drawn, cells = set(), WorklistView._cells
    monkeypatch.setattr(
        WorklistView, "_cells", lambda page, order: drawn.add(order.id) or cells(page, order)
    )
    async with screen(Scene(replace(IDLE, orders=orders))) as user:
        await user.keys("end")
        await user.sees("5000/5000", "N4999")
        await user.keys("slash", *"n4321", "enter")
        await user.sees("N4321", without="N4999")
    assert len(drawn) < 150


@journey
async def test_the_queue_retries_and_drops(bench):
    bench.hospital.faults.switch_on("store-status=C000:2")
    with bench.daemon():
        bench.press("exam", "acquire", "acquire", "exam")
        async with screen(DaemonConnection(bench.state)) as user:
            await user.keys("2")
            await user.sees("2 jobs, 2 waiting for you", "cannot understand")
            await user.keys("d", "y")
            await user.sees("1 job,", without="store image 1")
            await user.keys("r")
            await user.sees("Nothing is queued", "○fault")
    assert [image.InstanceNumber for image in bench.stored()] == [2]
    assert len(bench.spooled("undelivered")) == 1


@journey
async def test_the_queue_shows_progress(bench):
    bench.hospital.faults.switch_on("store-stop-reading")
    with bench.daemon():
        bench.press("exam", "acquire")
        async with screen(DaemonConnection(bench.state)) as user:
            await user.keys("2")
            await user.sees("store image 1", "█░", "%")


@journey
async def test_a_peer_is_added_echoed_mended_and_deleted(bench):
    site = bench.site_file()
    site.write_text(f"# Ask Kim first\n{site.read_text()}")
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("A1001")
            await user.keys(
                "5", "a", *"two", "down", *"PAX", "down", *"127.0.0.1", "down", *"99999", "enter"
            )
            await user.sees("between 1 and 65535")
            await user.keys("ctrl+u", *str(bench.hospital.pacs_port), "enter")
            await user.sees(" two ", without="New peer")
            await user.keys("end", "e")
            await user.sees("✗ failed", "rejected the called AE title 'PAX'")
            await user.keys("enter", *"PACS", "enter")
            await user.sees("PACS", without="PAX")
            await user.keys("e")
            await user.sees("answered in")
            assert (
                site.read_text().startswith("# Ask Kim first\n")
                and "[peers.two]" in site.read_text()
            )
            await user.keys("d", "y")
            await user.sees("Peer", without=" two ")
            await user.keys("s", "right", "down", *"ROOM2", "enter")
            await user.sees("ROOM2:", without="cs1:")


@journey
async def test_an_address_is_tried_undone_and_kept(bench):
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("192.0.2.50/24")
            await user.keys("6", "enter", "down", *"192.0.2.7/24", "down", *"10.0.0.1", "enter")
            await user.sees("10.0.0.1", "Network", without="Working")
            assert bench.status().network.on_trial is None
            await user.keys("ctrl+u", "enter")
            await user.sees("reverts in", "static 192.0.2.7/24")
            await user.keys("u")
            await user.sees("as it was", without="192.0.2.7")
            await user.keys("enter", "down", *"192.0.2.8/24", "enter")
            await user.sees("Press k")
            await user.keys("k")
            await user.sees("is kept", "static 192.0.2.8/24", without="reverts in")
            await user.keys("enter", "left", "enter")
            await user.sees("DHCP", "192.0.2.50/24")


@journey
async def test_it_waits_for_the_daemon_and_finds_it_again(bench):
    async with screen(DaemonConnection(bench.state)) as user:
        await user.sees("No daemon is running")
        await user.keys(*"234567", "1", "e")
        await user.sees("Not connected")
        with bench.daemon():
            await user.sees("A1001", without="No daemon")
            await user.keys("e")
            await user.sees("End exam")
        await user.sees("keeps trying")
        with bench.daemon():
            await user.sees("End exam", without="keeps trying")
            await user.keys("a")
            await user.sees("1 of 1")


@journey
async def test_a_peers_markup_stays_text_on_every_page(bench):
    markup = "[red]X[/nothing]"
    bench.hospital.orders = [
        make_order("A01", date.today(), "CR", "CHEST", PatientName=markup, MedicalAlerts=markup)
    ]
    with bench.daemon():
        async with screen(DaemonConnection(bench.state), size=(140, 40)) as user:
            await user.sees(markup)
            await user.keys("down", "enter")
            await user.sees(f"Alerts: {markup}", f"in progress: {markup}")
            for keys in (("4",), ("3",), ("enter",), ("escape", "a")):
                await user.keys(*keys)
                await user.sees(markup)


@journey
async def test_film_is_asked_for_in_an_exam_and_an_export_after_it(bench):
    choose(bench, "generic")
    with_printer(bench)
    bench.site["media"] = {"backend": "simulated"}
    (stick := bench.folder / "sticks/BLUE").mkdir(parents=True)
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("A1001")
            await user.keys("e")
            await user.sees("End exam")
            await user.keys("n", "a")
            await user.sees("Image 1: Abdomen AP", "1 of 1")
            await user.keys("f")
            await user.sees("Print exam 1, Test Standin, on film when it ends?")
            await user.keys("y")
            await user.sees("○ Print")
            await user.keys("e")
            await user.sees("✓ Print")
            await user.keys("3")
            await user.sees("completed, done")
            await user.keys("x", "y")
            await user.sees("Exported 1 image to the USB medium BLUE. It may be pulled out.")
    assert len(bench.hospital.log.seen("Film")) == 1 and (stick / "DICOMDIR").exists()


@journey
async def test_the_trace_runs_and_waiting_files_get_a_patient_and_an_order(bench):
    folder = as_gateway(bench)
    bench.site["gateway"]["folder"] = str(folder)
    for name in ("a.mwf", "b[red].mwf"):
        (folder / name).write_bytes(mfer())
    with bench.daemon():
        async with screen(DaemonConnection(bench.state)) as user:
            await user.sees("No patient is named for 2 ECG files")
            await user.keys("8")
            await user.sees("lead II, 7", "a minute", "the built-in heart", "b[red].mwf", "⣀")
            await user.keys("enter", *"N1", "down", *"Named", "enter")
            await user.sees("for 1 ECG file", without="Whose is")
            await user.keys("o")
            await user.sees("Which order is b[red].mwf for?", "A1001")
            await user.keys("enter")
            await user.sees("Finished done/b[red].mwf", without="No patient is named")
    assert [(image.PatientID, image.AccessionNumber) for image in bench.stored()] == [
        ("N1", ""),
        ("LAB-008", "A1009"),
    ]


@journey
async def test_news_that_comes_with_a_key_does_not_move_the_traces_cursor_back(bench):
    with bench.daemon() as daemon:
        async with screen(DaemonConnection(bench.state)) as user:
            await user.keys("4")
            await user.sees("gave 6 orders")
            page = user.app.query_one(TracePage)
            rows = page.query_one(Rows)
            newest = rows.cursor
            # A redraw comes before the page has heard of the move.
            rows.action_move(-1)
            page.draw()
            assert rows.cursor == newest - 1
            bench.ask(Echo("pacs"))
            # The echo's last lines are out of sight, but the heading counts them.
            await user.sees(f" {newest}/{len(daemon.publisher.trace())} ")
            await user.keys("f")
            assert rows.cursor == len(rows.items) - 1 > newest
