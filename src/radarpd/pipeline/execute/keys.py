"""The key that admits a process to a cluster of ours. Each run makes its own."""

import datetime
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Security

from radarpd.errors import BuildError


@contextmanager
def fresh_key(parent: Path | None) -> Iterator[Path]:
    """A file with a key and its certificate, in a folder that only its owner can open."""
    with tempfile.TemporaryDirectory(prefix="radarpd-key-", dir=parent) as folder:
        path = Path(folder, "cluster.pem")
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            if path.stat().st_mode & 0o077:
                raise BuildError(f"the file system of {folder} cannot keep a key private")
            file.write(_self_signed())
        yield path


def security_of(key: Path) -> Security:
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": str(key) for role in roles for part in ("key", "cert")}
    return Security(require_encryption=True, tls_ca_file=str(key), **files)


def _self_signed() -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "radarpd")])
    # Dask's own certificates begin now, which a node with a slow clock would refuse.
    valid = now - datetime.timedelta(days=1), now + datetime.timedelta(days=365)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *valid
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return private + builder.sign(key, hashes.SHA256()).public_bytes(pem)
