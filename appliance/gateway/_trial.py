"""Reads files in a process of their own, to see whether one of them crashes or exhausts it."""

import os
import resource
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from appliance.dicom._limits import OUT_OF_MEMORY
from appliance.dicom.files import inspect_file
from appliance.errors import InputError
from appliance.gateway import classification
from appliance.objects.forwarding import _UNCOMPRESSED, _parsed

# What reading a file may take: this much memory, and several copies of the file.
_MEMORY, _COPIES = 500_000_000, 8
_PROCESSOR_SECONDS, _SECONDS = 60, 300
_STATUS_OUT_OF_MEMORY = 12
# With these, someone stops the whole service.
_STOPS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def trial(files: Sequence[Path]) -> dict[Path, str]:
    """Returns the first file that ends the reading process, with a clause on how, or nothing."""
    command = [sys.executable, "-P", "-m", __name__, *map(str, files)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        ended = subprocess.run(command, capture_output=True, env=environment, timeout=_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    begun, status = ended.stdout.count(b"+"), ended.returncode
    # A process that fails before its first file or after its last says nothing about any file.
    if begun == ended.stdout.count(b"-") or -status in _STOPS:
        return {}
    if status in (_STATUS_OUT_OF_MEMORY, -signal.SIGKILL):
        how = "takes too much memory"
    elif status == -signal.SIGXCPU:
        how = f"takes more than {_PROCESSOR_SECONDS} s"
    else:
        how = f"crashes the reader ({signal.strsignal(-status) if status < 0 else status})"
    return {files[begun - 1]: how}


def _main(files: Sequence[Path]) -> None:
    import psutil

    largest = min(max(file.stat().st_size for file in files), classification.LARGEST_DICOM)
    memory = psutil.Process().memory_info().vms + _MEMORY + _COPIES * largest
    limits = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: _PROCESSOR_SECONDS}
    for kind, limit in (limits | {resource.RLIMIT_CORE: 0}).items():
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))
    for file in files:
        print("+", flush=True)
        # A file that is only unusable is refused in the usual way, with its own reason.
        if _problem(file).endswith(OUT_OF_MEMORY):
            sys.exit(_STATUS_OUT_OF_MEMORY)
        print("-", flush=True)


def _problem(file: Path) -> str:
    """Reads a file as the gateway does, and returns why it cannot be used, or ""."""
    try:
        classified = classification.classify(file, file.stat().st_size)
        if classified.uid and inspect_file(file).syntax in _UNCOMPRESSED:
            _parsed(file.read_bytes(), file.name)
    except (InputError, OSError) as error:
        return str(error)
    except MemoryError:
        return OUT_OF_MEMORY
    return classified.problem


if __name__ == "__main__":
    _main([Path(name) for name in sys.argv[1:]])
