"""Forks a daemon for each line that it reads, which prints its process ID, and then "ready".

Importing Standin takes ten times as long as starting it.
"""

import os
import sys
from pathlib import Path

from appliance.daemon import daemon

# Or no daemon would live to its second look at the folder.
daemon._FOLDER_SECONDS = 0.02
for _ in sys.stdin:
    if not os.fork():
        print(os.getpid(), flush=True)
        with daemon.Daemon(Path(sys.argv[1]), Path(sys.argv[2])) as running:
            print("ready", flush=True)
            running.wait()
    os.wait()
    print("gone", flush=True)
