"""HTTP with a limit on the time of each whole exchange and on the size of its answer."""

import json
import ssl
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import anyio
import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from socksio import SOCKSError

from edge.errors import InputError
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.proxies import proxy_for
from edge.messages import Message

LARGEST_ANSWER_BYTES = 1_000_000
LONGEST_WAIT_S = 3600


@dataclass(frozen=True)
class Answer:
    status: int
    headers: httpx.Headers
    content: dict[str, Any]
    """Empty unless the body was a JSON object within the size limit."""

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def wait_s(self) -> float:
        """What `Retry-After` asks for. A date is read against the server's own clock, since ours may be wrong."""
        asked = self.headers.get("Retry-After", "")
        if asked.isascii() and asked.isdigit():
            return min(float(asked), LONGEST_WAIT_S)
        until, now = _http_date(asked), _http_date(self.headers.get("Date", "")) or datetime.now(UTC)
        return min(max((until - now).total_seconds(), 0), LONGEST_WAIT_S) if until else 0


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class HttpClient:
    """httpx's timeouts are for each read, and only its asynchronous client can be stopped in mid-exchange.

    So that client runs here, on a thread of its own, behind a blocking call.
    """

    def __init__(self, portal: BlockingPortal, stack: ExitStack, ca_file: Path | None, timeout_s: float) -> None:
        self._portal, self._stack, self._ca_file, self._timeout_s = portal, stack, ca_file, timeout_s
        self._clients: dict[str, httpx.AsyncClient] = {}

    def exchange(self, method: str, url: str, headers: Mapping[str, str], body: bytes | None = None) -> Answer:
        """Raise `NotSentError` if no answer comes. Redirects are not followed."""
        client = self._client(url)
        try:
            request = client.build_request(method, url, headers=headers, content=body)
            return self._portal.call(self._exchange, client, request)
        except TimeoutError:
            raise NotSentError(Message("upload.timed_out", seconds=f"{self._timeout_s:g}")) from None
        except (httpx.HTTPError, httpx.InvalidURL, SOCKSError, OSError, anyio.EndOfStream, zlib.error) as error:
            raise NotSentError(Message("upload.not_reached", cause=_cause(error))) from None

    def _client(self, url: str) -> httpx.AsyncClient:
        origin = "/".join(url.split("/")[:3])
        if origin not in self._clients:
            trust = _trust(self._ca_file, origin)
            client = httpx.AsyncClient(
                transport=httpx.AsyncHTTPTransport(verify=trust, proxy=proxy_for(origin)),
                headers={"Accept-Encoding": "gzip"},
                timeout=None,
                trust_env=False,
            )
            self._stack.callback(self._portal.call, client.aclose)
            self._clients[origin] = client
        return self._clients[origin]

    async def _exchange(self, client: httpx.AsyncClient, request: httpx.Request) -> Answer:
        with anyio.fail_after(self._timeout_s):
            response = await client.send(request, stream=True)
            try:
                body = await _body(response)
            finally:
                await response.aclose()
        if body is None and response.is_success:
            raise NotSentError(f"The server's answer was larger than {LARGEST_ANSWER_BYTES // 10**6} MB.")
        try:
            content = json.loads(body or b"")
        except (ValueError, RecursionError):
            content = None
        return Answer(response.status_code, response.headers, content if isinstance(content, dict) else {})


@contextmanager
def open_network(ca_file: Path | None, timeout_s: float) -> Iterator[HttpClient]:
    with start_blocking_portal() as portal, ExitStack() as stack:
        yield HttpClient(portal, stack, ca_file, timeout_s)


async def _body(response: httpx.Response) -> bytes | None:
    """Read a reply's body.

    None if it is too large. It is unpacked here, since httpx would unpack any amount before we could count it.
    """
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > LARGEST_ANSWER_BYTES:
            return None
    if response.headers.get("Content-Encoding", "").lower() not in ("gzip", "x-gzip", "deflate"):
        return bytes(body)
    unpacked = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(body, LARGEST_ANSWER_BYTES + 1)
    return unpacked if len(unpacked) <= LARGEST_ANSWER_BYTES else None


def _trust(ca_file: Path | None, origin: str) -> ssl.SSLContext:
    if not ca_file and origin.startswith("http:"):
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Unused, and the system's authorities are slow to load.
    try:
        trust = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError("bad_ca_file", f"{ca_file} cannot be read as PEM certificates; check it.") from None
    # From Python 3.13 on, the default refuses an authority with no key usage, which is what `openssl req -x509` makes.
    # The signatures, the name and the dates are checked all the same.
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return trust


def _cause(error: BaseException) -> str:
    """Put a network error into words.

    The library's own messages are left out, since they may quote a header, and so a secret.
    """
    inner: BaseException | None = error
    while inner:
        if isinstance(inner, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {inner.verify_message}; check upload.ca_file and the date"
        if isinstance(inner, ssl.SSLError) and getattr(inner, "reason", None):
            return f"TLS failed: {inner.reason}"
        inner = inner.__cause__ or inner.__context__
    return type(error).__name__
