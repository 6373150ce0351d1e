"""The daemon's parts, gathered so that they can be passed around as one."""

from dataclasses import dataclass, field

from appliance.daemon.board import BoardMonitor
from appliance.daemon.gateway import FolderWatch
from appliance.daemon.panel.button_actions import ButtonActions
from appliance.daemon.panel.hardware import Panel
from appliance.daemon.panel.presses import Presses
from appliance.daemon.site_file import SiteFile
from appliance.daemon.state.alarms import Alarms
from appliance.daemon.state.state_publisher import StatePublisher
from appliance.daemon.state.worklist import SharedWorklist
from appliance.station.station import Station


@dataclass(frozen=True)
class Parts:
    """The objects that the reporter and the request handlers work with."""

    station: Station
    site_file: SiteFile
    worklist: SharedWorklist
    button_actions: ButtonActions
    presses: Presses
    panel: Panel
    board: BoardMonitor
    alarms: Alarms
    publisher: StatePublisher
    folder_watch: FolderWatch = field(init=False)

    def __post_init__(self) -> None:
        watch = FolderWatch(self.site_file.path, self.station.spool.folder)
        object.__setattr__(self, "folder_watch", watch)
