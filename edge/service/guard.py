"""What every request passes first.

The Host check stops a web page from reaching the station through a name that it has pointed at 127.0.0.1, and the
Origin check stops one from calling it outright.
"""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edge.service.errors import DeniedError, answer
from edge.service.translating import note_language
from edge.settings import Listen, is_loopback

LARGEST_BODY_BYTES = 16_384
BUNDLE_UPLOAD = "/api/v1/operator/models"
BACKUP_UPLOAD = "/api/v1/operator/backups/upload"
SPREADSHEET_UPLOAD = "/api/v1/operator/imports"
_KIOSK_API = ("/api/v1/station", "/api/v1/visits", "/api/v1/texts")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_SHARING = {
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
    "Access-Control-Allow-Headers": "Authorization, Content-Type",
    "Access-Control-Expose-Headers": "Retry-After",
}


def _host(headers: Headers) -> str:
    try:
        parts = urlsplit(f"//{headers.get('host', '')}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.username is None and not parts.path else ""


def is_local(scope: Scope) -> bool:
    """Whether a request is from this computer, and not passed on by a proxy on it."""
    headers = Headers(scope=scope)
    proxied = "x-forwarded-for" in headers or "forwarded" in headers
    return is_loopback((scope.get("client") or ("",))[0]) and is_loopback(_host(headers)) and not proxied


class Guard:
    def __init__(self, app: ASGIApp, listen: Listen) -> None:
        self._app = app
        self._names = {name.lower().strip("[]") for name in listen.names}
        self._origins = listen.origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, added, started = Headers(scope=scope), dict(_HEADERS), False
        note_language(headers)

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                MutableHeaders(scope=message).update(added)
            await send(message)

        try:
            self._check_host(headers)
            if shared_with := self._foreign_origin(scope, headers):
                added |= {**_SHARING, "Access-Control-Allow-Origin": shared_with}
            _check_size(scope, headers)
            app = Response(status_code=204) if shared_with and scope["method"] == "OPTIONS" else self._app
            await app(scope, receive, send_with_headers)
        except Exception as error:  # noqa: BLE001  The server would log its text, which may hold a name.
            response = answer(error)
            if not started:
                await response(scope, receive, send_with_headers)

    def _check_host(self, headers: Headers) -> None:
        host = _host(headers)
        if not is_loopback(host) and host not in self._names:
            raise DeniedError(421, "wrong_host", "The station does not go by this name; add it to listen.names.")

    def _foreign_origin(self, scope: Scope, headers: Headers) -> str | None:
        origin, host = headers.get("origin"), headers.get("host", "").lower()
        if origin is None:
            # A browser sends no Origin with an image or a link, but says where the request came from.
            foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and scope["path"].startswith("/api/")
        else:
            foreign = origin.lower() not in (f"https://{host}", f"{scope['scheme']}://{host}")
        if not foreign:
            return None
        if origin and origin.lower() in self._origins and scope["path"].startswith(_KIOSK_API):
            return origin
        raise DeniedError(
            403, "wrong_origin", "Pages from elsewhere may use only the kiosk's API, from listen.origins."
        )


def _check_size(scope: Scope, headers: Headers) -> None:
    """Refuse a request that is too large.

    The server holds a body to its stated length. An upload's own limit is checked once its sender is known.
    """
    if "transfer-encoding" in headers:
        raise DeniedError(411, "length_needed", "The request does not state its size; send a Content-Length.")
    if (
        scope["path"] not in (BUNDLE_UPLOAD, BACKUP_UPLOAD, SPREADSHEET_UPLOAD)
        and int(headers.get("content-length", 0)) > LARGEST_BODY_BYTES
    ):
        raise DeniedError(413, "too_large", f"The request is over {LARGEST_BODY_BYTES} bytes; send less.")
