"""Runs the API on a socket until the process is told to stop."""

import gc
import socket

import uvicorn
from anyio import to_thread
from fastapi import FastAPI
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.errors import problem
from app.errors import Conflict
from app.jobs.engine import JobEngine

# Far more than can compute at once: writers that wait behind a long import must leave threads for readers.
THREADS = 200
# Longer than clients and proxies keep an idle connection, so that none sends on one just closed.
KEEP_ALIVE_SECONDS = 75
FINISH_REQUESTS_SECONDS = 5


class _Protocol(HttpToolsProtocol):
    def send_400_response(self, msg: str) -> None:
        """What never reaches a route is refused as problem+json too."""
        refusal = problem(400, "Not valid HTTP, or the URL or headers are too long.", headers={"Connection": "close"})
        headers = b"".join(b"%s: %s\r\n" % header for header in refusal.raw_headers)
        self.transport.write(b"HTTP/1.1 400 Bad Request\r\n" + headers + b"\r\n" + refusal.body)
        self.transport.close()


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise Conflict(f"cannot listen on {host}:{port} ({error}); choose another with --port.") from None
    # Otherwise each answer's second packet waits 40 ms for the client to acknowledge the first.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(api: FastAPI, engine: JobEngine, listener: socket.socket) -> None:
    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            to_thread.current_default_thread_limiter().total_tokens = THREADS
            await super().startup(sockets)
            # The collector would otherwise pause every request while it walks the loaded libraries.
            gc.freeze()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # First, so that jobs go back at once and the requests that wait for them are answered.
            await to_thread.run_sync(engine.stop)
            await super().shutdown(sockets)

    config = uvicorn.Config(
        api,
        http=_Protocol,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=FINISH_REQUESTS_SECONDS,
    )
    Server(config).run([listener])
