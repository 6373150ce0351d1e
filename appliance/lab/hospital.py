"""Runs the built-in hospital's servers."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path
from typing import Self

from pynetdicom import AE, evt

from appliance.config.site import Peer, Service
from appliance.dicom.attributes import Attributes
from appliance.dimse.commit import COMMITMENT
from appliance.dimse.printing import GRAYSCALE_PRINT, PRESENTATION_LUT
from appliance.dimse.retrieval import FIND, GET, MOVE
from appliance.dimse.upper.server import Server
from appliance.dimse.worklist import WORKLIST
from appliance.errors import InputError
from appliance.lab.commitment import CommitmentService
from appliance.lab.faults import Faults
from appliance.lab.log import Log, LogEvent
from appliance.lab.mpps import MppsService
from appliance.lab.patients import orders_on
from appliance.lab.printer import PrinterService
from appliance.lab.query import QueryService
from appliance.lab.serving import UNCOMPRESSED, serve
from appliance.lab.storage import StorageService
from appliance.lab.worklist import WorklistService
from appliance.objects.facts import MPPS_SOP_CLASS
from hal import disk

RIS, PACS, PRINTER = "RIS", "PACS", "PRINTER"


class Hospital:
    """A RIS, a PACS and a printer, each on its own port.

    A port of 0 picks a free port. The hospital may be closed and opened again, and keeps its ports,
    steps, images and log.
    """

    def __init__(
        self,
        folder: Path,
        host: str = "127.0.0.1",
        ris_port: int = 0,
        pacs_port: int = 0,
        faults: Faults | None = None,
        observer: Callable[[LogEvent], None] | None = None,
        printer_port: int = 0,
    ) -> None:
        try:
            disk.make_folder(folder)
        except OSError as error:
            raise InputError(f"Cannot keep images in {folder}: {error.strerror}.") from error
        self.folder, self.host, self.ris_port, self.pacs_port = folder, host, ris_port, pacs_port
        self.faults, self.log = faults or Faults(), Log(observer)
        # Set this to replace the invented orders, which follow the calendar.
        self.orders: list[Attributes] | None = None
        self.worklist = WorklistService(self._orders, self.faults, self.log)
        self.mpps = MppsService(self.faults, self.log)
        self.storage = StorageService(folder, self.faults, self.log)
        self.commitment = CommitmentService(PACS, self.storage, self.faults, self.log)
        self.query = QueryService(folder, self.commitment.addresses, self.faults, self.log)
        self.printer = PrinterService(folder / "films", self.faults, self.log)
        self.printer_port, self._running = printer_port, ExitStack()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        """Start the three servers. If one cannot start, none is left running."""
        self.commitment.closed = False
        with ExitStack() as running:
            ris = running.enter_context(closing(self._open_ris()))
            pacs = running.enter_context(closing(self._open_pacs()))
            printer = running.enter_context(closing(self._open_printer()))
            self.ris_port, self.pacs_port, self.printer_port = ris.port, pacs.port, printer.port
            self._running = running.pop_all()

    def close(self) -> None:
        """Stop the servers, and switch every fault off so that stalled requests end."""
        self.commitment.closed = True
        self._running.close()
        self.faults.switch_off()

    def peers(self) -> dict[str, Peer]:
        """Return the RIS and the PACS, as a site file would list them."""
        ris, pacs = (Service.WORKLIST, Service.MPPS), (Service.STORE, Service.COMMIT)
        return {
            "ris": Peer(ae_title=RIS, host=self.host, port=self.ris_port, services=ris),
            "pacs": Peer(ae_title=PACS, host=self.host, port=self.pacs_port, services=pacs),
        }

    def all_peers(self) -> dict[str, Peer]:
        """Return the same as `peers`, plus the printer and the PACS's query service."""
        port, services = self.printer_port, (Service.PRINT,)
        printer = Peer(ae_title=PRINTER, host=self.host, port=port, services=services)
        peers = self.peers()
        with_query = (*peers["pacs"].services, Service.QUERY)
        pacs = peers["pacs"].model_copy(update={"services": with_query})
        return peers | {"pacs": pacs, "printer": printer}

    def _orders(self) -> list[Attributes]:
        return orders_on(date.today()) if self.orders is None else self.orders

    def _open_ris(self) -> Server:
        ae = _ae(RIS, WORKLIST, MPPS_SOP_CLASS)
        handlers: list[evt.EventHandlerType] = [
            (evt.EVT_C_FIND, self.worklist.on_find),
            (evt.EVT_N_CREATE, self.mpps.on_create),
            (evt.EVT_N_SET, self.mpps.on_set),
        ]
        return serve(ae, self.host, self.ris_port, self.faults, self.log, handlers)

    def _open_pacs(self) -> Server:
        ae = _ae(PACS, COMMITMENT, FIND, GET, MOVE)
        ae.maximum_pdu_size = 131_072
        handlers: list[evt.EventHandlerType] = [
            (evt.EVT_REQUESTED, self.storage.on_request),
            (evt.EVT_C_STORE, self.storage.on_store),
            (evt.EVT_N_ACTION, self.commitment.on_action),
            (evt.EVT_C_FIND, self.query.on_find),
            (evt.EVT_C_GET, self.query.on_get),
            (evt.EVT_C_MOVE, self.query.on_move),
        ]
        return serve(ae, self.host, self.pacs_port, self.faults, self.log, handlers)

    def _open_printer(self) -> Server:
        ae = _ae(PRINTER, GRAYSCALE_PRINT, PRESENTATION_LUT)
        ae.maximum_pdu_size = 131_072
        handlers: list[evt.EventHandlerType] = [(evt.EVT_REQUESTED, self.printer.on_request)]
        return serve(ae, self.host, self.printer_port, self.faults, self.log, handlers)


def _ae(title: str, *sop_classes: str) -> AE:
    ae = AE(title)
    for sop_class in sop_classes:
        ae.add_supported_context(sop_class, UNCOMPRESSED)
    return ae
