"""Requests to one service: its key, waiting while it is busy, and its problems as the engine's errors."""

import json
import os
import random
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import httpx

from ulamquest import __version__
from ulamquest.app.client.http import has_valid_host, make_client, proxy_for
from ulamquest.app.problems import STATUS, Busy
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, ServiceUnreachable, UlamQuestError
from ulamquest.engine.runtime.resources.limits import variable

BUSY_SECONDS = 600  # how long a request waits for its turn
_LONGEST_PAUSE = 10
_STANDARD_FIELDS = ("type", "title", "status", "code", "detail")

_connections: "weakref.WeakValueDictionary[str, Connection]" = weakref.WeakValueDictionary()


class Connection:
    """It may be shared by threads, pickled, and used after a fork."""

    def __init__(self, url: object, api_key: object = None) -> None:
        self._address = _address(url)
        self.url = str(self._address).rstrip("/")
        key = _key_for(self._address) if api_key is None else api_key
        if not (isinstance(key, str) and key.isprintable()):
            raise InvalidRequest("`api_key` must be one line of text.", field="api_key")
        self._headers = {b"User-Agent": f"ulamquest/{__version__}".encode()}
        if key.strip():
            self._headers[b"Authorization"] = f"Bearer {key.strip()}".encode()
        self._clients: dict[int, httpx.Client] = {}  # by process id
        self._id = uuid.uuid4().hex
        _connections[self._id] = self
        weakref.finalize(self, _close_own, self._clients)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._id, self.url)

    @property
    def _http(self) -> httpx.Client:
        """Each process has its own. Forked workers that shared a socket would read each other's replies."""
        process = os.getpid()
        if process not in self._clients:
            for ancestor in self._clients.keys() - {process}:  # its id may be given out again, to a child of ours
                self._clients.pop(ancestor, None)
            self._clients.setdefault(process, make_client(self._address, self._headers))
        return self._clients[process]

    def json(self, method: str, path: str, **parts: Any) -> Any:
        with self.reply(method, path, **parts) as reply:
            return self.parsed(reply.read(), json.loads)

    def parsed(self, body: bytes, read: Callable[[bytes], Any]) -> Any:
        try:
            return read(body or b"null")
        except ValueError:
            raise self._foreign_reply("something that this release can't read") from None

    @contextmanager
    def reply(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        upload: Callable[[], dict[str, Any]] | None = None,
    ) -> Iterator[httpx.Response]:
        """A successful reply, still to be read. `upload` gives httpx's `content` or `files`, anew for each try."""
        parts: dict[str, Any] = {"params": query}
        if body is not None:  # NaN is sent too, for the service to refuse in its usual words
            parts |= {"content": json.dumps(body), "headers": {"Content-Type": "application/json"}}
        deadline, pause = time.monotonic() + BUSY_SECONDS, 0.25
        try:
            while True:
                with self._http.stream(method, self.url + path, **parts, **(upload() if upload else {})) as reply:
                    if reply.is_success:
                        yield reply
                        return
                    error = self._error(reply)
                if not isinstance(error, Busy) or time.monotonic() > deadline:
                    raise error
                asked = reply.headers.get("retry-after", "")
                pause = min(max(1.5 * pause, int(asked) if asked.isdecimal() else 0), _LONGEST_PAUSE)
                time.sleep(pause * random.SystemRandom().uniform(1, 1.25))  # so that a crowd doesn't return at once
        except httpx.RequestError as failure:
            raise self._unreachable(failure) from None

    def _unreachable(self, failure: httpx.RequestError) -> ServiceUnreachable:
        cause = str(failure).rstrip(".") or type(failure).__name__
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            advice = "If its certificate comes from an authority of your own, name that one's file in SSL_CERT_FILE."
        elif proxy_for(self._address):
            advice = "Check the address, the proxy in HTTPS_PROXY or ALL_PROXY, and that the service is running."
        else:
            advice = "Check the address, and that the service is running."
        return ServiceUnreachable(f"No whole reply came from {self.url}: {cause}. {advice}")

    def _error(self, reply: httpx.Response) -> UlamQuestError:
        if reply.is_redirect:
            return ServiceUnreachable(
                f"{self.url} redirects to {reply.headers.get('location', 'nowhere')!r}, and was not followed. "
                "If the service has moved there, connect to its new address."
            )
        if reply.headers.get("content-type", "").startswith("application/problem+json"):
            with suppress(ValueError, LookupError, TypeError):
                return error_of(json.loads(reply.read()))
        return self._foreign_reply(
            f"{reply.status_code} {reply.reason_phrase}, in a proxy's or another program's words"
        )

    def _foreign_reply(self, what: str) -> ServiceUnreachable:
        return ServiceUnreachable(
            f"{self.url} answered with {what}. Check the address with its sub-path, and that the service is running."
        )


def _unpickled(id: str, url: str) -> Connection:
    """A pickle holds no key. A forked worker has inherited the connection, and any other reads ULAMQUEST_API_KEY."""
    return _connections.get(id) or Connection(url)


def _close_own(clients: dict[int, httpx.Client]) -> None:
    if client := clients.get(os.getpid()):
        client.close()


def error_of(problem: Mapping[str, Any]) -> UlamQuestError:
    """The error that a problem's body stands for."""
    code = problem["code"]
    facts = {name: value for name, value in problem.items() if name not in _STANDARD_FIELDS}
    kind = next((each for each in UlamQuestError.__subclasses__() if each.code == code), UlamQuestError)
    if problem["status"] != STATUS.get(code):
        facts["status"] = problem["status"]
    if code == "unauthorized":
        return kind("This needs the service's key. Set ULAMQUEST_API_KEY to it, or give `connect` its `api_key`.")
    error = kind(problem["detail"], **facts)
    vars(error)["code"] = code  # also one of a later release
    return error


def _address(url: object) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url.strip() if isinstance(url, str) else "")
        if address.userinfo:
            raise InvalidRequest("Leave the user and password out of the address. Give `api_key`.", field="url")
        bare = not (address.query or address.fragment)
        if address.scheme in ("http", "https") and has_valid_host(address) and bare:
            return address
    checks.refuse("url", "a service's address, such as https://lab.example/ulam", url)


def _key_for(address: httpx.URL) -> str:
    """The environment's key, unless that goes with another host's address."""
    with suppress(InvalidRequest):
        home = _address(os.environ.get(variable("url")) or str(address))
        if (home.scheme, home.netloc) == (address.scheme, address.netloc):
            return os.environ.get(variable("api_key"), "")
    return ""
