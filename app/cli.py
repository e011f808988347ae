"""The `wearwise` command.

Every pool process imports this module again as it starts, so the service is imported only when needed.
"""

import argparse
import signal
import sys
import threading
import uuid
from contextlib import closing
from pathlib import Path

from pydantic import ValidationError

from app import __version__, logs
from app.errors import Refused, describe
from app.outages import Outage
from app.settings import Settings
from app.wording import counted

DEMO_DATA_DIR = Path("wearwise-demo")


def main() -> None:
    arguments = _parser().parse_args()
    settings = _settings(arguments)
    logs.configure(settings)
    # Leave through the `finally` blocks, which hand running work back.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0 if arguments.run in (_serve, _work) else 1))
    try:
        arguments.run(arguments, settings)
    except Refused as refusal:
        sys.exit(f"wearwise: {refusal}")
    except Outage as outage:
        where = "WEARWISE_DATABASE_URL" if settings.database_url else settings.data_dir
        sys.exit(logs.without_secrets(f"wearwise: {outage} ({where}: {outage.cause})"))
    except OSError as error:
        sys.exit(f"wearwise: cannot use {error.filename or 'a file'}: {error.strerror or error}.")
    except KeyboardInterrupt:
        sys.exit(0 if arguments.run in (_serve, _work) else 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="wearwise", description="From condition readings to maintenance decisions.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = _command(commands, "serve", _serve, "run the API, the console and solver processes")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    serve.add_argument("--demo", action="store_true", help="start with a simulated plant")
    _command(commands, "worker", _work, "run solver processes only")

    keys = commands.add_parser("keys", help="make, list and revoke API keys")
    key_commands = keys.add_subparsers(required=True, metavar="COMMAND")
    create = _command(key_commands, "create", _create_key, "make a key and print its secret")
    create.add_argument("name", help="who or what will use it")
    create.add_argument("--role", default="read", help="read (the default), ingest, plan or admin")
    _command(key_commands, "list", _list_keys, "list the keys")
    _command(key_commands, "revoke", _revoke_key, "revoke a key").add_argument("id")

    _command(commands, "backup", _back_up, "write the database to a new file").add_argument("file", type=Path)
    _command(commands, "restore", _restore, "fill an empty database from a backup").add_argument("file", type=Path)
    _command(commands, "prune", _prune, "delete old data now, as workers do every hour")
    return parser


def _command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, run: object, purpose: str
) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=purpose, description=purpose)
    command.add_argument("--data-dir", type=Path, help="where the database and the first key are kept")
    command.set_defaults(run=run)
    return command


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
    from app.api import serving
    from app.main import create_api, running
    from app.services import demo, keys, recommendations

    # Before anything else, so that a clash of ports is told at once.
    listener = serving.listen(arguments.host, arguments.port)
    with running(demo.settings_for(settings) if arguments.demo else settings) as context:
        key = keys.ensure_first_key(context)
        if arguments.demo:
            demo.install(context)
            print("Recommendations for the simulated demo plant:")
            for each in recommendations.find(context, recommendations.RecommendationQuery(status="open")).items:
                print(f"  [priority {each.priority}] {each.title}: {each.reason}")
        if key is not None:
            print(f"Key: {key}")
        api = create_api(context)
        host = f"[{arguments.host}]" if ":" in arguments.host else arguments.host
        # The console signs in from the fragment, which a browser sends to no server.
        sign_in = f"#key={key}" if arguments.demo and key else ""
        print(f"Open http://{host}:{listener.getsockname()[1]}/{sign_in}", flush=True)
        serving.serve(api, context.jobs, listener)


def _work(_arguments: argparse.Namespace, settings: Settings) -> None:
    if settings.workers == 0:
        raise Refused("WEARWISE_WORKERS is 0, which leaves a worker nothing to do.")
    from app.main import running

    with running(settings):
        print(f"Working with {counted(settings.workers, 'solver process', 'solver processes')}.", flush=True)
        threading.Event().wait()


def _create_key(arguments: argparse.Namespace, settings: Settings) -> None:
    from app.main import opened
    from app.services import keys

    try:
        fields = keys.KeyFields(name=arguments.name, role=arguments.role)
    except ValidationError as error:
        raise Refused(describe(error)) from None
    with opened(settings) as context:
        print(keys.create(context, uuid.uuid4().hex, fields, keys.COMMAND_LINE).key)


def _list_keys(_arguments: argparse.Namespace, settings: Settings) -> None:
    from app.main import opened
    from app.services import keys
    from app.wire import Paging

    with opened(settings) as context:
        for key in keys.find(context, Paging(limit=10_000)).items:
            print(f"{key.id:32}  {key.role:6}  {'revoked' if key.revoked_at else 'in use':7}  {key.name}")


def _revoke_key(arguments: argparse.Namespace, settings: Settings) -> None:
    from app.main import opened
    from app.services import keys

    with opened(settings) as context:
        keys.revoke(context, arguments.id, keys.COMMAND_LINE)


def _back_up(arguments: argparse.Namespace, settings: Settings) -> None:
    from app.db.database import Database
    from app.services import backup

    with closing(Database(settings.database)) as database:
        counts = backup.write(database, arguments.file)
    print(f"Wrote {counted(sum(counts.values()), 'row')} to {arguments.file}.")


def _restore(arguments: argparse.Namespace, settings: Settings) -> None:
    from app.db.database import open_database
    from app.services import backup

    with closing(open_database(settings)) as database:
        counts = backup.restore(database, arguments.file)
    print(f"Restored {counted(sum(counts.values()), 'row')} from {arguments.file}.")


def _prune(_arguments: argparse.Namespace, settings: Settings) -> None:
    from app.main import opened
    from app.services import retention

    with opened(settings) as context:
        for name, count in retention.prune(context).items():
            print(f"{name.replace('_', ' ').capitalize()} deleted: {count:,}")
