"""The `wearwise` command.

Every pool process imports this module again as it starts, so the service is imported only when needed.
"""

import argparse
import logging
import signal
import socket
import sys
import threading
from pathlib import Path

from pydantic import ValidationError

from app import __version__
from app.errors import Conflict, Refused
from app.settings import Settings

DEMO_DATA_DIR = Path("wearwise-demo")


def main() -> None:
    arguments = _parser().parse_args()
    logging.basicConfig(level=logging.WARNING)
    # Leave through the `finally` blocks, which hand running work back.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        arguments.run(arguments, _settings(arguments))
    except Refused as refusal:
        sys.exit(f"wearwise: {refusal}")
    except KeyboardInterrupt:
        pass


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="wearwise", description="From condition readings to maintenance decisions.")
    parser.add_argument("--version", action="version", version=__version__)
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--data-dir", type=Path, help="where the database and the first key are kept")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", parents=[shared], help="run the API, the console and solver processes")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    serve.add_argument("--demo", action="store_true", help="start with a simulated plant")
    serve.set_defaults(run=_serve)
    commands.add_parser("worker", parents=[shared], help="run solver processes only").set_defaults(run=_work)
    return parser


def _settings(arguments: argparse.Namespace) -> Settings:
    try:
        settings = Settings(**({"data_dir": arguments.data_dir} if arguments.data_dir else {}))
    except ValidationError as error:
        fault = error.errors()[0]
        sys.exit(f"wearwise: WEARWISE_{str(fault['loc'][0]).upper()}: {fault['msg']}")
    if getattr(arguments, "demo", False) and "data_dir" not in settings.model_fields_set:
        return settings.model_copy(update={"data_dir": DEMO_DATA_DIR})
    return settings


def _serve(arguments: argparse.Namespace, settings: Settings) -> None:
    import uvicorn

    from app.main import create_api, running
    from app.services import demo, keys, recommendations

    listener = _listen(arguments.host, arguments.port)
    with running(settings) as context:
        key = keys.ensure_first_key(context)
        if arguments.demo:
            demo.install(context)
            print("Recommendations for the simulated demo plant:")
            for each in recommendations.find(context, recommendations.RecommendationQuery(status="open")).items:
                print(f"  [priority {each.priority}] {each.title}: {each.reason}")
        if key is not None:
            print(f"Key: {key}")
        print(f"Open http://{arguments.host}:{listener.getsockname()[1]}/", flush=True)
        config = uvicorn.Config(create_api(context), log_config=None, access_log=False, timeout_graceful_shutdown=5)
        uvicorn.Server(config).run([listener])


def _work(_arguments: argparse.Namespace, settings: Settings) -> None:
    from app.main import running

    if settings.workers == 0:
        raise Refused("WEARWISE_WORKERS is 0, which leaves a worker nothing to do.")
    with running(settings):
        print(f"Working with {settings.workers} solver process(es).", flush=True)
        threading.Event().wait()


def _listen(host: str, port: int) -> socket.socket:
    """Take the port before anything else, so that a clash is told at once."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise Conflict(f"cannot listen on {host}:{port} ({error}); choose another with --port.") from None
    # Otherwise each answer's second packet waits 40 ms for the client to acknowledge the first.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
