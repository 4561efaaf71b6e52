"""What every request passes through first, and the headers that every response carries."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tvws_collector.settings.http import HttpSettings
from tvws_collector.web.bodies import refusal
from tvws_shared.addresses import is_loopback

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


class RequestChecks:
    """Without tokens, being on this machine is the only credential. A web page open in the
    operator's browser is on this machine too, so requests that such a page makes are refused.
    """

    def __init__(self, app: ASGIApp, settings: HttpSettings) -> None:
        self._app = app
        self._tokenless = settings.token_file is None
        self._headers = _response_headers(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        # Some radios post to "?token=...", with no path at all.
        if scope["method"] == "POST" and scope["path"] in ("", "/"):
            scope = {**scope, "path": "/paws", "raw_path": b"/paws"}
        objection = _objection(Headers(scope=scope), scope["scheme"]) if self._tokenless else None
        app = refusal(403, objection) if objection else self._app
        await app(scope, receive, send_with_headers)


def _objection(headers: Headers, scheme: str) -> str | None:
    host = headers.get("host")
    # A page whose own name was made to point at this machine still sends that name.
    if host is not None and not _names_loopback(host):
        return "without tokens, this server answers only to localhost or a loopback address"
    if headers.get("origin") not in (None, f"{scheme}://{host}"):
        return "other web pages may not use this server"
    followed_link = headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not followed_link:
        return "other web pages may not use this server"
    if any(name in headers for name in _PROXY_HEADERS):
        return "behind a proxy this server needs tokens: set token_file under [http]"
    return None


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _response_headers(settings: HttpSettings) -> dict[str, str]:
    images = "'self'"
    if settings.tile_url:
        tiles = urlsplit(settings.tile_url)
        images += f" data: {tiles.scheme}://{tiles.netloc}"  # Leaflet blanks a tile with data:
    return {
        "Content-Security-Policy": (
            f"default-src 'none'; script-src 'self'; style-src 'self'; img-src {images}; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
            "require-trusted-types-for 'script'"
        ),
        "Cache-Control": "no-store",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "strict-origin",
        "X-Content-Type-Options": "nosniff",
    }
