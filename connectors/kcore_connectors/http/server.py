"""Runs an aiohttp application beside the job."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from kcore_connectors.errors import JobError
from kcore_connectors.http.budget import Budget

_INTERPRETER_SHARE = 0.15

# aiohttp logs each malformed request with a traceback and the offending header, which may hold the token.
_protocol_log = logging.getLogger(f"{__name__}.protocol")
_protocol_log.disabled = True


def bind(host: str, port: int) -> socket.socket:
    """A listening socket. Raises JobError if the address cannot be had."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        cause = "the host name is not known"
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "the port is already in use" if in_use else os.strerror(error.errno or 0).lower()
    raise JobError(f"cannot listen on {host} port {port}: {cause}; set http.listen to another address")


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(app: web.Application, listener: socket.socket) -> Iterator[None]:
    """Serves from another thread until the block ends. One event loop, so a slow reader holds no thread."""
    app.middlewares.insert(0, _yield_to_the_job())
    stop: Future[None] = Future()
    # The socket listens already, so a request that comes before the loop starts only waits.
    thread = threading.Thread(
        target=asyncio.run, args=[_serve(app, listener, stop)], name="http", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stop.set_result(None)
        thread.join()


async def _serve(app: web.Application, listener: socket.socket, stop: Future[None]) -> None:
    runner = web.AppRunner(app, access_log=None, logger=_protocol_log, shutdown_timeout=0.25)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    await asyncio.wrap_future(stop)
    await runner.cleanup()


def _yield_to_the_job() -> Middleware:
    """The server shares the interpreter lock with the job, so under a flood it is readers who wait."""
    budget = Budget(_INTERPRETER_SHARE)
    charged = 0.0

    @web.middleware
    async def throttle(request: web.Request, handler: Handler) -> web.StreamResponse:
        nonlocal charged
        used = time.thread_time()
        budget.spend(used - charged)
        charged = used
        if pause := budget.wait():
            time.sleep(pause)  # blocks the whole loop on purpose: parsing requests takes the lock too
        return await handler(request)

    return throttle
