"""The `Authorization` header: a fixed Bearer token, Basic, or a token from OAuth2's client credentials grant."""

import re
import time
from base64 import b64encode
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, quote_plus, urlencode

from edge.errors import InputError
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.network import Answer, HttpClient
from edge.messages import Message
from edge.settings import Upload

_LONGEST_SECRET = 16_000
_LONGEST_EXPLANATION = 300
_RENEW_AFTER = 0.9
"""The share of a token's life."""
_TOKEN = re.compile(r"[!-~]+")


@dataclass
class _Token:
    value: str = field(default="", repr=False)
    renew_at_s: float = 0


@lru_cache(maxsize=1)
def _token_of(upload: Upload, secret: str) -> _Token:
    """One token serves until it is due, however many passes that takes. It is never stored."""
    return _Token()


def _read_secret(path: Path, ascii_only: bool) -> str:
    with suppress(OSError, ValueError), path.open("rb") as file:
        content = file.read(_LONGEST_SECRET + 1)
        text = content.decode("utf-16" if content.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
        if len(content) <= _LONGEST_SECRET and (secret := text.strip()).isprintable() and secret:
            return secret.encode("ascii" if ascii_only else "utf-8").decode()
    raise InputError("bad_token", f"{path} cannot be read as one line of text; check it.")


class ServerCredentials:
    """Signs requests to the server. The secret's file is read anew for each pass, so a new secret needs no restart."""

    def __init__(self, upload: Upload, network: HttpClient) -> None:
        self._upload, self._network = upload, network
        path = upload.token_file or upload.password_file or upload.client_secret_file
        self._secret = _read_secret(path, ascii_only=bool(upload.token_file)) if path else ""
        self._token = _token_of(upload, self._secret)
        self._hidden = {self._secret, quote(self._secret, safe=""), quote_plus(self._secret)}

    def header(self) -> dict[str, str]:
        if self._upload.username:
            return self._basic(self._upload.username, self._secret)
        if self._upload.token_url:
            if time.monotonic() >= self._token.renew_at_s:
                self._fetch_token(self._upload.token_url)
            self._hidden.add(self._token.value)
            return {"Authorization": f"Bearer {self._token.value}"}
        return {"Authorization": f"Bearer {self._secret}"} if self._secret else {}

    def expire(self) -> bool:
        """Give up a token that the server did not accept. Return whether another can be had."""
        self._token.renew_at_s = 0
        return self._upload.token_url is not None

    def fit_to_show(self, words: str) -> str:
        """A server's words as one short, plain line, without any secret that they repeat."""
        for secret in sorted(filter(None, self._hidden), key=len, reverse=True):
            words = words.replace(secret, "[secret]")
        line = " ".join("".join(each if each.isprintable() else " " for each in words[:5000]).split())
        return line if len(line) <= _LONGEST_EXPLANATION else f"{line[:_LONGEST_EXPLANATION]}…"

    def _basic(self, name: str, secret: str) -> dict[str, str]:
        self._hidden.add(pair := b64encode(f"{name}:{secret}".encode()).decode())
        return {"Authorization": f"Basic {pair}"}

    def _fetch_token(self, url: str) -> None:
        """Get an OAuth access token.

        RFC 6749 has every server take the secret by Basic. Some take it only in the form, so that is tried next.
        """
        asked_at_s, client = time.monotonic(), self._upload.client_id or ""
        answer = self._ask(url, self._basic(quote(client, safe=""), quote(self._secret, safe="")), {})
        if answer.status in (400, 401):
            answer = self._ask(url, {}, {"client_id": client, "client_secret": self._secret})
        token = answer.content.get("access_token")
        if not answer.ok:
            words = ": ".join(
                str(answer.content[key]) for key in ("error", "error_description") if key in answer.content
            )
            problem = Message("upload.sign_in_answered", status=answer.status)
            raise NotSentError(problem, self.fit_to_show(words), wait_s=answer.wait_s)
        if not isinstance(token, str) or not _TOKEN.fullmatch(token):
            raise NotSentError("The sign-in gave no token; check upload.token_url.")
        try:
            life_s = float(answer.content["expires_in"])
        except (KeyError, TypeError, ValueError, OverflowError):
            life_s = float("inf")  # It serves until the server turns it down.
        self._token.value, self._token.renew_at_s = token, asked_at_s + _RENEW_AFTER * life_s

    def _ask(self, url: str, headers: dict[str, str], form: dict[str, str]) -> Answer:
        form = {"grant_type": "client_credentials", **form} | (
            {"scope": scope} if (scope := self._upload.scope) else {}
        )
        headers = headers | {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
        return self._network.exchange("POST", url, headers, urlencode(form).encode())
