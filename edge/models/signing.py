"""Ed25519 keys, as PEM files that OpenSSL also reads, and signatures of manifests."""

import hashlib
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from edge.atomic import replacing
from edge.errors import InputError
from edge.models.manifest import Signature

# Signed before the manifest, so that nothing else the key has signed can pass as a bundle.
_CONTEXT = b"glucoedge bundle manifest\n"
_MAX_KEY_BYTES = 16_384


def fingerprint(public_key: str) -> str:
    """A short name for a public key (given in hex), for people to compare."""
    return hashlib.sha256(bytes.fromhex(public_key)).hexdigest()[:16]


def make_keys(private_path: Path) -> tuple[Path, str]:
    """Write a private key, and its public key beside it. Return the public key's path and fingerprint."""
    public_path = private_path.with_name(private_path.name.removesuffix(".key") + ".pub")
    for path in (private_path, public_path):
        if path.exists():
            raise InputError("key_exists", f"{path} exists, and keys are never overwritten; choose another name.")
    key = Ed25519PrivateKey.generate()
    pem = serialization.Encoding.PEM
    with replacing(private_path, mode=0o600) as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    public_key = key.public_key().public_bytes_raw().hex()
    write_public_key(public_path, public_key)
    return public_path, fingerprint(public_key)


def write_public_key(path: Path, public_key: str) -> None:
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
    with replacing(path) as file:
        file.write(key.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo))


def _read_pem(path: Path) -> bytes:
    """The key's lines as OpenSSL wrote them, whatever an editor or a mail program has done to them since."""
    with path.open("rb") as file:
        raw = file.read(_MAX_KEY_BYTES)
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    return "\n".join(line.strip() for line in text.splitlines() if line.strip()).encode() + b"\n"


def read_private_key(path: Path) -> Ed25519PrivateKey:
    try:
        key = serialization.load_pem_private_key(_read_pem(path), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(
            "bad_key",
            f"{path} is not an Ed25519 private key without a password; give the .key file from 'models keygen'.",
        )
    return key


def read_public_key(path: Path) -> str:
    """The key in hex."""
    try:
        key = serialization.load_pem_public_key(_read_pem(path))
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError("bad_key", f"{path} is not an Ed25519 public key; give the .pub file from 'models keygen'.")
    return key.public_bytes_raw().hex()


def sign(manifest: bytes, key: Ed25519PrivateKey) -> Signature:
    return Signature(
        public_key=key.public_key().public_bytes_raw().hex(), signature=key.sign(_CONTEXT + manifest).hex()
    )


def is_genuine(manifest: bytes, signature: Signature) -> bool:
    """Whether the key named in the signature made it. Whether to trust that key is the station's question."""
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signature.public_key))
        key.verify(bytes.fromhex(signature.signature), _CONTEXT + manifest)
    except (InvalidSignature, ValueError):
        return False
    return True
