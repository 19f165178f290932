"""The name by which the consumer group knows an instance across restarts."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

import xxhash

from kcore_connectors.errors import InputError


@contextmanager
def instance_id(folder: Path) -> Iterator[str]:
    """The same after a crash, and another for each process that shares the folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _first_unlocked(folder.resolve())
    except OSError as error:
        raise InputError(f"job.state_dir: cannot write in {folder}: {error.strerror}") from None
    with lock:
        place = socket.gethostname().encode() + os.fsencode(lock.name)
        yield f"stream-kcore-{xxhash.xxh3_64_hexdigest(place)}"


def _first_unlocked(folder: Path) -> BinaryIO:
    numbers = count()
    while True:
        file = (folder / f"instance-{next(numbers)}.lock").open("ab")
        if _lock(file):
            return file
        file.close()


def _lock(file: BinaryIO) -> bool:
    """The system releases the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
