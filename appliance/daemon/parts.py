"""What the daemon is made of."""

from dataclasses import dataclass, field

from appliance.daemon.board import Board
from appliance.daemon.bulletin import Bulletin
from appliance.daemon.faults import Faults
from appliance.daemon.gateway import FolderWatch
from appliance.daemon.operator import Operator
from appliance.daemon.panel import Panel
from appliance.daemon.presses import Presses
from appliance.daemon.site_file import SiteFile
from appliance.daemon.worklist import SharedWorklist
from appliance.station.station import Station


@dataclass(frozen=True)
class Parts:
    station: Station
    site_file: SiteFile
    worklist: SharedWorklist
    operator: Operator
    presses: Presses
    panel: Panel
    board: Board
    faults: Faults
    bulletin: Bulletin
    folder_watch: FolderWatch = field(init=False)

    def __post_init__(self) -> None:
        watch = FolderWatch(self.site_file.path, self.station.spool.folder)
        object.__setattr__(self, "folder_watch", watch)
