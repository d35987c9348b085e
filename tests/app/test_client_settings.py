"""The proxy and the certificates that the environment names. Every address here is a server of the test's own."""

import http.server
import os
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager

import pytest

import ulamquest as uq

from support import needed


class Handler(http.server.BaseHTTPRequestHandler):
    """A service that is up, and a proxy that refuses."""

    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b'{"writing": "off"}')

    def do_CONNECT(self):
        self.send_error(407)


@contextmanager
def listening(context=None):
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"{'https' if context else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """An https address, and the file of the certificate that it signed itself."""
    folder = tmp_path_factory.mktemp("tls")
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key -out certificate"
    command = [needed("openssl"), "req", *options.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "certificate", folder / "key")
    with listening(context) as url:
        yield url, str(folder / "certificate")


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL"):
            monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HTTPS_PROXY", "ftp://127.0.0.1"),
        ("HTTPS_PROXY", "http://user:secret@127.0.0.1:port"),
        ("HTTPS_PROXY", "http://127.0.0.1:99999"),
        ("HTTPS_PROXY", "http://"),
        ("HTTPS_PROXY", "http://two..dots"),
        ("ALL_PROXY", "socks4://127.0.0.1"),
        ("SSL_CERT_FILE", "absent.pem"),
        ("SSL_CERT_FILE", __file__),
        ("SSL_CERT_FILE", "."),
        ("SSLKEYLOGFILE", "absent/keys.log"),
    ],
)
def test_a_bad_setting_is_named_and_spoils_no_plain_address(tls, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(uq.InvalidRequest, match=name) as refusal:
        uq.connect(tls[0])
    assert "secret" not in str(refusal.value)
    with listening() as url:
        assert uq.connect(url).url == url


def test_a_certificate_of_ones_own(tls, monkeypatch):
    url, certificate = tls
    with pytest.raises(uq.ServiceUnreachable, match="SSL_CERT_FILE"):
        uq.connect(url)
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    monkeypatch.setenv("HTTP_PROXY", "ftp://127.0.0.1")  # which is never used
    assert uq.connect(url).url == url


def test_a_proxy_that_fails_is_named_and_no_proxy_goes_round_it(tls, monkeypatch):
    url, certificate = tls
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    with listening() as refusing, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for proxy in (
            refusing,
            f"127.0.0.1:{closed.getsockname()[1]}",
            f"socks5://127.0.0.1:{closed.getsockname()[1]}",
        ):
            monkeypatch.setenv("HTTPS_PROXY", proxy)
            with pytest.raises(uq.UlamQuestError, match="HTTPS_PROXY"):
                uq.connect(url)
    monkeypatch.setenv("NO_PROXY", "[::1], 127.0.0.1")
    assert uq.connect(url).url == url
