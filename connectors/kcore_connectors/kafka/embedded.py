"""A throwaway Kafka-protocol broker on loopback, for the demo and the tests."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from kcore_connectors.errors import JobError

_HOST = "127.0.0.1"
_START_SECONDS = 60
_ATTEMPTS = 3

# Runs between us and the broker. Its stdin closes however we end, even by SIGKILL.
_KEEPER = """
import shutil, signal, subprocess, sys, threading
folder, *command = sys.argv[1:]
broker = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL)
signal.signal(signal.SIGTERM, lambda *_: broker.kill())
threading.Thread(target=lambda: (sys.stdin.buffer.raw.read(1), broker.kill()), daemon=True).start()
broker.wait()
shutil.rmtree(folder, ignore_errors=True)
"""


class EmbeddedBroker:
    """Runs noida-db on a free port while the `with` block lasts. Its data goes with it."""

    address: str
    _keeper: "subprocess.Popen[bytes]"

    def __enter__(self) -> Self:
        binary = _binary()
        with tempfile.TemporaryFile() as output:
            for _ in range(_ATTEMPTS):  # another program can take the port before the broker does
                if self._start(binary, output.fileno()):
                    return self
            output.seek(0)
            raise JobError(f"the embedded broker did not start: {output.read()[-300:]!r}")

    def __exit__(self, *_: object) -> None:
        self._keeper.communicate()

    def _start(self, binary: Path, output: int) -> bool:
        port = free_port()
        folder = tempfile.mkdtemp(prefix="stream-kcore-broker-")
        options = ["--only", "kafka", "--host", _HOST, "--kafka-port", str(port), "--data-dir", folder]
        self.address = f"{_HOST}:{port}"
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _KEEPER, folder, str(binary), "start", *options],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,  # Ctrl-C must leave the broker up while the job finishes its batch
        )
        deadline = time.monotonic() + _START_SECONDS
        while self._keeper.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((_HOST, port)) == 0:
                    return True
            time.sleep(0.01)
        self._keeper.communicate()
        return False


def free_port() -> int:
    """A loopback port on which nothing listens at present."""
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _binary() -> Path:
    package = find_spec("noida_db")
    if package is None or package.origin is None:
        raise JobError("the embedded broker comes with the demo extra: pip install noida-db==0.2.3")
    binary = Path(package.origin).with_name("noida-db.exe" if os.name == "nt" else "noida-db")
    if not os.access(binary, os.X_OK):
        try:
            binary.chmod(0o755)
        except OSError as error:
            raise JobError(f"cannot make {binary} executable: {error.strerror}") from None
    return binary
