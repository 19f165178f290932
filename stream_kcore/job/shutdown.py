"""Stopping: in good order if possible, and in time whatever happens."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stopping_on_signals(stop: threading.Event, timeout: float) -> Iterator[None]:
    """Sets `stop` on SIGTERM or Ctrl-C. Ends the process on a second one, or `timeout` after `stop`.

    Ending it is safe at any instant. Off the main thread the process is not ours, so this does nothing.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signalled = False
    done = threading.Event()

    def on_signal(*_: object) -> None:
        nonlocal signalled
        if signalled:
            _abandon("told to stop a second time")
        signalled = True
        threading.Thread(target=ask_to_stop).start()  # the interrupted code may hold the event's lock

    def ask_to_stop() -> None:
        stop.set()
        log.info("stopping once the open batch is committed; signal again to exit at once")

    def watch() -> None:
        stop.wait()
        if not done.wait(timeout):
            _abandon(f"still not stopped after job.shutdown_timeout, {timeout:g} s")

    previous = {number: signal.signal(number, on_signal) for number in _SIGNALS}
    threading.Thread(target=watch, name="shutdown", daemon=True).start()
    try:
        yield
    finally:
        done.set()
        stop.set()
        for number, handler in previous.items():
            signal.signal(number, handler)


def _abandon(reason: str) -> None:
    log.error("%s: exiting now. The next start recovers from the last committed batch", reason)
    os._exit(1)
