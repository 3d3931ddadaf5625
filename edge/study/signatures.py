"""Signing a study's files with Ed25519. Keys and signatures are in hex."""

import hashlib

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

SIGNATURE_LINE_BYTES = 129


def public_key_of(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def fingerprint(public_key: str) -> str:
    """A short name for a key that a person can read out and compare, such as `3F2A 91C0 77DE 0B15 A4E8`."""
    digits = hashlib.sha256(bytes.fromhex(public_key)).hexdigest()[:20].upper()
    return " ".join(digits[start : start + 4] for start in range(0, len(digits), 4))


def signature_line(key: Ed25519PrivateKey, content: bytes) -> bytes:
    """Sign content that begins with its format's name, so that it cannot pass for another kind of file."""
    return key.sign(content).hex().encode() + b"\n"


def is_signed(public_key: str, content: bytes, line: bytes) -> bool:
    try:
        signature = bytes.fromhex(line.decode())
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key)).verify(signature, content)
    except (InvalidSignature, ValueError):
        return False
    return line == signature.hex().encode() + b"\n"
