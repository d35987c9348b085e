"""The HTTP client for one address, with the environment's proxy and certificates."""

import ssl
import urllib.request

import httpx

from ulamquest.engine.core.errors import InvalidRequest

_TIMEOUT = httpx.Timeout(3600, connect=10)
_LIMITS = httpx.Limits(keepalive_expiry=2)  # seconds; less than servers keep an idle connection


def make_client(address: httpx.URL, headers: dict[bytes, bytes]) -> httpx.Client:
    """It follows no redirect."""
    certificates = _certificates(address)
    try:
        return httpx.Client(
            headers=headers,
            timeout=_TIMEOUT,
            limits=_LIMITS,
            verify=certificates,
            proxy=proxy_for(address),
            trust_env=False,
        )
    except ImportError:
        raise InvalidRequest(
            "HTTPS_PROXY or ALL_PROXY names a SOCKS proxy. Unset it, or run: pip install 'httpx[socks]'"
        ) from None


def proxy_for(address: httpx.URL) -> httpx.Proxy | None:
    """A proxy is used only for https, which hides the key from it."""
    proxies = urllib.request.getproxies()
    setting = proxies.get("https") or proxies.get("all")
    if address.scheme != "https" or not setting or urllib.request.proxy_bypass(address.netloc.decode()):
        return None
    try:
        proxy = httpx.Proxy(setting if "://" in setting else f"http://{setting}")
        if has_valid_host(proxy.url):
            return proxy
    except (ValueError, httpx.InvalidURL):
        pass
    # The setting isn't repeated, as it may hold a password.
    raise InvalidRequest(
        "HTTPS_PROXY or ALL_PROXY is no proxy's address. Unset it, or write it as http://proxy.example:3128."
    )


def has_valid_host(address: httpx.URL) -> bool:
    """httpx accepts hosts and ports that the socket then refuses with errors of its own."""
    try:
        address.host.encode("idna")
    except UnicodeError:
        return False
    return bool(address.host) and 0 <= (address.port or 0) < 2**16


def _certificates(address: httpx.URL) -> ssl.SSLContext:
    if address.scheme != "https":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, so no file is read for it
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        raise InvalidRequest(
            f"TLS can't be set up: {error.strerror}. Correct or unset SSL_CERT_FILE, SSL_CERT_DIR and SSLKEYLOGFILE."
        ) from None
