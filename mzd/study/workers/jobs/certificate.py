"""A key for one study, without which nobody can talk to its scheduler or workers."""

import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

# Dask's own temporary certificate starts now, which a node whose clock is behind would refuse.
_VALID_AROUND_NOW = datetime.timedelta(days=365)


def new_security() -> Security:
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
    return Security(require_encryption=True, tls_ca_file=texts["cert"], **roles)
