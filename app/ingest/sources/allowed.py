"""The hosts and folders that the operator lets sources and webhooks reach. Nothing is allowed until listed."""

import ipaddress
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import httpx

from app.errors import Invalid
from app.settings import Settings

_USUAL_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Allowed:
    hosts: tuple[str, ...]
    folders: tuple[str, ...]
    # It holds the first key and the database, so it stays closed even inside an allowed folder.
    data_dir: Path

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(_entries(settings.allowed_hosts.lower()), _entries(settings.allowed_folders), settings.data_dir)

    def has_host(self, url: httpx.URL) -> bool:
        return url.scheme in _USUAL_PORTS and any(_covers(entry, url) for entry in self.hosts)

    def require_host(self, url: httpx.URL, lead: str = "url: the host") -> None:
        if not self.has_host(url):
            raise Invalid(
                f"{lead} '{url.netloc.decode()}' is not in WEARWISE_ALLOWED_HOSTS; the operator can add it there."
            )

    def real_path(self, path: str | Path, lead: str = "path: the folder") -> Path:
        """The path with every link followed, if that lies in an allowed folder. A relative one starts in the first."""
        real = _real(Path(*self.folders[:1], path))
        if not any(real.is_relative_to(_real(folder)) for folder in self.folders):
            raise Invalid(f"{lead} leads outside WEARWISE_ALLOWED_FOLDERS; the operator can add a folder there.")
        if real.is_relative_to(_real(self.data_dir)):
            raise Invalid(f"{lead} leads into the service's own data folder; keep the files elsewhere.")
        return real


def port_of(url: httpx.URL) -> int:
    return _USUAL_PORTS[url.scheme] if url.port is None else url.port


def _entries(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _covers(entry: str, url: httpx.URL) -> bool:
    """An entry is an address, a network, or a name that may begin `*.`; an address or name may end in a port.

    A name is compared as it is written and never looked up, so the check itself contacts nothing.
    """
    host = url.raw_host.decode()
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    except ValueError:
        pass
    port = port_of(url)
    spellings = [f"[{host}]" if ":" in host else name for name in {host, url.host}]
    spellings += [f"{name}:{port}" for name in spellings]
    if entry.startswith("*."):
        return not _is_address(host) and any(name.endswith(entry[1:]) for name in spellings)
    return entry in spellings


def _is_address(host: str) -> bool:
    return ":" in host or host.rpartition(".")[2].isdigit()
