"""A key for one study, without which nobody can talk to its scheduler or workers."""

import contextlib
import datetime
import ssl
from collections.abc import Callable
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

# Dask's own temporary certificate starts now, which a node whose clock is behind would refuse.
_VALID_AROUND_NOW = datetime.timedelta(days=365)


def _clearing_errors(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of a TLS socket so that its failure cannot break other sockets.

    From OpenSSL 3.4, Python leaves a system error in the thread's error queue, and the next socket to read
    raises it. The loss of one worker would then cut the driver off from the scheduler.
    """

    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options)
        except OSError as error:
            if not isinstance(error, ssl.SSLError):
                with contextlib.suppress(ssl.SSLError):  # Raising an SSLError empties the queue.
                    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("no such cipher")
            raise

    return call


class _Socket(ssl.SSLSocket):
    read = _clearing_errors(ssl.SSLSocket.read)
    send = _clearing_errors(ssl.SSLSocket.send)
    do_handshake = _clearing_errors(ssl.SSLSocket.do_handshake)


class _Security(Security):
    """Dask's settings for TLS, with the sockets above."""

    def get_connection_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_connection_args(role))

    def get_listen_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_listen_args(role))


def _with_our_sockets(arguments: dict[str, Any]) -> dict[str, Any]:
    arguments["ssl_context"].sslsocket_class = _Socket
    return arguments


def new_security() -> Security:
    """Dask's TLS settings with a new key and self-signed certificate, which all roles share."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "dask-internal")])
    builder = x509.CertificateBuilder(
        name,
        name,
        key.public_key(),
        x509.random_serial_number(),
        now - _VALID_AROUND_NOW,
        now + _VALID_AROUND_NOW,
    ).add_extension(x509.SubjectAlternativeName([x509.DNSName("dask-internal")]), critical=False)
    pem = serialization.Encoding.PEM
    texts = {
        "cert": builder.sign(key, hashes.SHA256()).public_bytes(pem).decode(),
        "key": key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        ).decode(),
    }
    roles = {
        f"tls_{role}_{kind}": text
        for role in ("client", "scheduler", "worker")
        for kind, text in texts.items()
    }
    return _Security(require_encryption=True, tls_ca_file=texts["cert"], **roles)
