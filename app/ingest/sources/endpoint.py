"""An address with its credentials, and how those are kept out of every answer."""

import base64
import re
from typing import Annotated, Self

import httpx
from pydantic import AfterValidator, ConfigDict, Field

from app.errors import Invalid
from app.wire import Frozen, Label

HIDDEN = "***"
_OUR_HEADERS = ("host", "content-length", "transfer-encoding", "connection")
# A run of this many characters from a secret is hidden, so that one quoted in part is caught too.
_TELLTALE_LENGTH = 8
_SHORTEST_SECRET = 4


def _web_address(text: str) -> str:
    try:
        url = httpx.URL(text)
        is_usable = url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) < 2**16
    except (httpx.InvalidURL, ValueError):
        is_usable = False
    if not is_usable:
        raise Invalid("not a web address; write http://host/path or https://host/path")
    return text


def _sendable(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,100}", name):
            raise Invalid("a header's name takes letters, digits and hyphens only")
        if name.lower() in _OUR_HEADERS:
            raise Invalid(f"the service sets {name} itself; leave it out")
        if not re.fullmatch(r"[ -~]{1,8000}", value) or value != value.strip():
            raise Invalid(f"write the value of {name} as up to 8000 ASCII characters on one line, with no padding")
    return headers


class Endpoint(Frozen):
    """Where to send a request, and with which credentials."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: Annotated[str, Field(max_length=4000, repr=False), AfterValidator(_web_address)]
    """An HTTP(S) address on an allowed host. Answers show its host alone, since the rest may hold a token."""
    headers: Annotated[dict[str, str], AfterValidator(_sendable)] = Field(default={}, max_length=20, repr=False)
    """Headers to send, such as `Authorization`. Answers show their names alone."""
    username: Label | None = Field(default=None, repr=False)
    """For basic authentication; never shown again."""
    password: Label | None = Field(default=None, repr=False)
    """For basic authentication; never shown again."""

    @property
    def address(self) -> httpx.URL:
        return httpx.URL(self.url).copy_with(userinfo=b"", fragment=None)

    @property
    def credentials(self) -> httpx.Headers:
        """The headers to send to this host and no other."""
        headers, url = httpx.Headers(self.headers), httpx.URL(self.url)
        username, password = self.username or url.username, self.password or url.password
        if username or password:
            headers.setdefault("Authorization", "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode())
        return headers

    def shown(self) -> Self:
        """A copy that is safe to give out."""
        url = httpx.URL(self.url)
        rest = HIDDEN if url.raw_path != b"/" or url.userinfo else ""
        return self.model_copy(
            update={
                "url": f"{url.scheme}://{url.netloc.decode()}/{rest}",
                "headers": dict.fromkeys(self.headers, HIDDEN),
                "username": self.username and HIDDEN,
                "password": self.password and HIDDEN,
            }
        )

    def require_whole(self) -> None:
        """Refuse a copy from `shown`, which would overwrite the secrets with their placeholder."""
        given = {"url": self.address.path[1:], "username": self.username, "password": self.password}
        for field, value in (given | {f"headers.{name}": value for name, value in self.headers.items()}).items():
            if value == HIDDEN:
                raise Invalid(f"{field}: {HIDDEN} stands for a hidden value; send the real one again")

    def scrub(self, text: str) -> str:
        """Hide our secrets in a text that quotes the other side, which may have echoed them."""
        secret_at = bytearray(len(text))
        for secret in self._secrets():
            length = min(len(secret), _TELLTALE_LENGTH)
            parts = {secret[start : start + length].lower() for start in range(len(secret) - length + 1)}
            for start in range(len(text)):
                if text[start : start + length].lower() in parts:
                    secret_at[start : start + length] = b"\1" * length
        marked = "".join("\0" if is_secret else each for each, is_secret in zip(text, secret_at, strict=False))
        return re.sub("\0+", HIDDEN, marked)

    def _secrets(self) -> set[str]:
        url = httpx.URL(self.url)
        values = [*self.headers.values(), *self.credentials.values()]
        values += [word for value in values for word in re.split("[ ;=]", value)[1:]]
        values += [self.username or "", self.password or "", url.username, url.password]
        values += [value or name for name, value in url.params.multi_items()]
        values += [pair.rpartition("=")[2] for pair in url.query.decode().split("&")]
        # A step of the path that is a plain short word is no token, and hiding it would garble our own messages.
        values += [step for step in url.path.split("/") if len(step) >= (16 if step.isalpha() else _TELLTALE_LENGTH)]
        return {value for value in values if len(value) >= _SHORTEST_SECRET}
