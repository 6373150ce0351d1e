"""A flashed card and a USB stick, as files, read and written without mounting them."""

import hashlib
import json
import os
import subprocess
from pathlib import Path

import pytest

from appliance import __version__
from tests.support.programs import need, run

SOURCE = Path(__file__).parents[2]
SECTOR = 512


def image_of(board):
    path = SOURCE / f"dist/standin-{__version__}-{board}.img.xz"
    if not path.exists():
        pytest.fail(f"{path.name} is missing: make image BOARD={board}")
    return path


class Fat:
    def __init__(self, path, offset=0):
        self.path, self._target = path, f"{path}@@{offset}"

    def put(self, name, content):
        copy = self.path.with_name("to-copy")
        copy.write_bytes(content if isinstance(content, bytes) else content.encode())
        run("mcopy", "-o", "-i", self._target, copy, f"::{name}")

    def text(self, name):
        return run("mtype", "-i", self._target, f"::{name}").stdout

    def copy_out(self, folder, names="*"):
        folder.mkdir(exist_ok=True)
        run("mcopy", "-s", "-n", "-i", self._target, f"::{names}", folder)
        return folder


def blank_stick(path):
    run("mkfs.fat", "-C", "-n", "STICK", path, 128 * 1024)
    return Fat(path)


class Card(Fat):
    SIZE = 4 << 30

    def __init__(self, board, path):
        with path.open("wb") as file:
            subprocess.run([need("xz"), "-T0", "-dc", image_of(board)], stdout=file, check=True)
        os.truncate(path, self.SIZE)
        self.path = path
        super().__init__(path, self.partition(1)[0])

    def partition(self, number):
        """Its start and size, in bytes."""
        table = json.loads(run("sfdisk", "--json", self.path).stdout)["partitiontable"]
        entry = table["partitions"][number - 1]
        return entry["start"] * SECTOR, entry["size"] * SECTOR

    def debugfs(self, number, request):
        return run(
            "debugfs", "-R", request, f"{self.path}?offset={self.partition(number)[0]}"
        ).stdout

    def kernel_name(self):
        return next(word for word in self.debugfs(2, "ls /boot").split() if "vmlinuz" in word)

    def checksum_of_root(self):
        (start, size), digest = self.partition(2), hashlib.sha256()
        with self.path.open("rb") as file:
            file.seek(start)
            for _ in range(size >> 20):
                digest.update(file.read(1 << 20))
        return digest.hexdigest()
