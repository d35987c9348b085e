"""Who may do what. All but `replace` is decided from the headers, before any of the body is read."""

import hashlib
import hmac
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from fastapi import Security
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers

from ulamquest.app.problems import HostNotAllowed, ReadOnly, Unauthorized
from ulamquest.app.settings import Settings, Writing

METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")

# On a route, this only gives Swagger UI its Authorize button.
TAKES_KEY = Security(HTTPBearer(auto_error=False, description="The service's ULAMQUEST_API_KEY, if it has one."))

# These hold no data, and without them nobody could enter a key.
_ALWAYS_OPEN = ("/", "/healthz", "/docs", "/openapi.json")
_ASSETS = ("/static/", "/explorer/")
# The start of each header's name by which a proxy shows itself.
_FORWARDING = ("forwarded", "x-forwarded-", "x-original-", "via", "x-real-ip", "true-client-ip", "cf-connecting-ip")


def to_read(settings: Settings) -> list[Any]:
    """The dependencies of a route that only reads."""
    return [TAKES_KEY] if settings.private else []


def writing_for(settings: Settings, headers: Headers) -> Writing:
    """What this request may write. One that came through a proxy may be anybody's."""
    if settings.writing == "add" and any(name.startswith(_FORWARDING) for name in headers):
        return "off"
    return settings.writing


def check_access(settings: Settings, method: str, path: str, headers: Headers) -> None:
    _check_host(settings, headers)
    reads = method in ("GET", "HEAD", "OPTIONS")
    if not reads and path.startswith(("/networks", "/jobs")):
        _check_writing(settings, headers)
        if method == "DELETE" and path.startswith("/networks"):
            check_may_destroy(settings)
    elif settings.private:
        is_page = path in _ALWAYS_OPEN or path.startswith(_ASSETS)
        if not (reads and is_page):
            _check_key(settings, headers)


def check_may_destroy(settings: Settings) -> None:
    """For a request that may write, and that deletes or replaces a network."""
    if settings.writing == "add":
        raise ReadOnly(
            "Without a key, this service adds networks but neither replaces nor deletes them. "
            "Its operator can allow that by setting ULAMQUEST_API_KEY."
        )


def _check_writing(settings: Settings, headers: Headers) -> None:
    if settings.writes == "off":
        raise ReadOnly("This service is read-only, because its operator has set ULAMQUEST_WRITES to off.")
    writing = writing_for(settings, headers)
    if writing == "off":
        raise ReadOnly(
            "This service is read-only, because others can reach it and it has no key. "
            "Its operator can allow writing by setting ULAMQUEST_API_KEY."
        )
    if writing == "key":
        _check_key(settings, headers)


def _check_key(settings: Settings, headers: Headers) -> None:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    sent = given.encode("latin-1").strip()  # the bytes as they came
    key = settings.api_key.get_secret_value().strip() if settings.api_key else ""
    # Curl and our own clients send a key in UTF-8. Python's `requests` and a browser's `fetch` use Latin-1.
    for encoding in ("utf-8", "latin-1"):
        with suppress(UnicodeEncodeError):
            if key and scheme.lower() == "bearer" and _same_secret(sent, key.encode(encoding)):
                return
    raise Unauthorized("This needs the service's key. Send the header Authorization: Bearer KEY.")


def _same_secret(first: bytes, second: bytes) -> bool:
    """They are hashed first, so that the time taken doesn't give away the key's length either."""
    return hmac.compare_digest(hashlib.sha256(first).digest(), hashlib.sha256(second).digest())


def _check_host(settings: Settings, headers: Headers) -> None:
    """A page from elsewhere shows in Origin, or in Host if it had its own name resolve to this machine."""
    if settings.host_names is None:
        return
    addresses = [f"//{host}" for host in headers.getlist("host")] + headers.getlist("origin")
    if any(_host_name(address) not in settings.host_names for address in addresses):
        advice = "Add the name to ULAMQUEST_ALLOWED_HOSTS"
        if not settings.api_key:
            advice += ", and set ULAMQUEST_API_KEY for those who may write"
        raise HostNotAllowed(f"This service doesn't answer under that Host, or to pages from that Origin. {advice}.")


def _host_name(address: str) -> str | None:
    try:
        return urlsplit(address).hostname
    except ValueError:
        return None
