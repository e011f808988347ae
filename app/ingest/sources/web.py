"""Every request that the service sends. Each hop is checked against the allowed hosts before it is made."""

import functools
import logging
import ssl
import time
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import IO

import httpx

from app import __version__
from app.errors import Refused, TooLarge
from app.ingest.sources.allowed import Allowed, port_of
from app.ingest.sources.endpoint import Endpoint

MAX_REDIRECTS = 5
MAX_DOWNLOAD_SECONDS = 3600
CONNECT_SECONDS = 10

# Below WARNING these log whole URLs and headers.
for library in ("httpx", "httpcore"):
    logging.getLogger(library).setLevel(logging.WARNING)


class RemoteFailure(Refused):
    """The other side gave no usable answer. The message is in our own words, so that it holds no secret."""

    def __init__(self, message: str, answer: httpx.Response | None = None) -> None:
        super().__init__(message)
        self.http_status = None if answer is None else answer.status_code
        asked = "" if answer is None else answer.headers.get("retry-after", "")
        self.retry_after = int(asked[:9]) if asked.isascii() and asked.isdigit() else 0

    @classmethod
    def of(cls, answer: httpx.Response, remedy: str = "") -> "RemoteFailure":
        status = answer.status_code
        phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
        remedy = remedy or {401: "Check the credentials.", 404: "Check the URL."}.get(status, "")
        return cls(f"'{answer.url.netloc.decode()}' answered {status}{phrase}. {remedy}".strip(), answer)


@contextmanager
def get(
    allowed: Allowed, endpoint: Endpoint, url: httpx.URL, seconds: float, headers: Mapping[str, str] | None = None
) -> Iterator[httpx.Response]:
    """The answer at the end of any redirects, with its body still to be read."""
    allowed.require_host(url)
    credentials = endpoint.credentials
    for _ in range(MAX_REDIRECTS + 1):
        with _exchange(allowed, "GET", url, {**credentials, **(headers or {})}, None, seconds) as answer:
            if answer.next_request is None:
                yield answer
                return
            target = answer.next_request.url
        allowed.require_host(target, "A redirect's host")
        if (url.scheme, target.scheme) == ("https", "http"):
            raise RemoteFailure("A redirect leads from https to http, and was not followed.")
        if not _is_same_server(url, target):
            credentials = httpx.Headers()
        url = target
    raise RemoteFailure(f"There were more than {MAX_REDIRECTS} redirects; give the final address as the URL.")


def post(allowed: Allowed, endpoint: Endpoint, body: bytes, headers: Mapping[str, str], seconds: float) -> int:
    """The status of an answer that is a success. A redirect is not one, and is not followed."""
    allowed.require_host(endpoint.address)
    sent = endpoint.credentials
    sent.update(headers)
    with _exchange(allowed, "POST", endpoint.address, sent, body, seconds) as answer:
        if not answer.is_success:
            raise RemoteFailure.of(answer, "Give the final address as the URL." if answer.is_redirect else "")
        return answer.status_code


def save(answer: httpx.Response, file: IO[bytes], most_bytes: int) -> None:
    deadline = time.monotonic() + MAX_DOWNLOAD_SECONDS
    for chunk in answer.iter_bytes():
        file.write(chunk)
        if file.tell() > most_bytes:
            raise TooLarge(f"The answer is over {most_bytes >> 20} MiB; ask for less at a time.")
        if time.monotonic() > deadline:
            raise RemoteFailure(f"The answer took over {MAX_DOWNLOAD_SECONDS} s to arrive; ask for less at a time.")


@contextmanager
def _exchange(
    allowed: Allowed, method: str, url: httpx.URL, headers: Mapping[str, str], body: bytes | None, seconds: float
) -> Iterator[httpx.Response]:
    try:
        with (
            httpx.Client(
                headers={"User-Agent": f"Wearwise/{__version__}"},
                verify=_trusted_certificates(),
                proxy=_proxy(allowed, url),
                timeout=httpx.Timeout(seconds, connect=CONNECT_SECONDS),
                trust_env=False,
            ) as client,
            client.stream(method, url, headers=headers, content=body) as answer,
        ):
            yield answer
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise RemoteFailure(f"'{url.netloc.decode()}' {_what_happened(error)}.") from None


def _what_happened(error: Exception) -> str:
    match error:
        case httpx.TimeoutException():
            return "did not answer in time"
        case httpx.ConnectError():
            # The system's own words on the socket or the certificate; nothing has been sent yet.
            return f"could not be reached ({error})"
        case httpx.ProxyError():
            return "could not be reached through the proxy"
        case _:
            return "gave a broken or incomplete answer"


def _proxy(allowed: Allowed, url: httpx.URL) -> httpx.URL | None:
    """The environment's proxy, if it is an allowed host too: it gets to see the request."""
    proxies = urllib.request.getproxies()
    named = proxies.get(url.scheme) or proxies.get("all")
    if not named or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxy = httpx.URL(named if "://" in named else f"http://{named}")
    return proxy if allowed.has_host(proxy) else None


def _is_same_server(url: httpx.URL, target: httpx.URL) -> bool:
    before, after = (url.scheme, port_of(url)), (target.scheme, port_of(target))
    return url.host == target.host and (before == after or (before, after) == (("http", 80), ("https", 443)))


@functools.cache
def _trusted_certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()
