"""What stands between the browser and the page: only the page's own requests get through."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 501_000_000  # a file at its limit, with its envelope
OWN_NAMES = "127.0.0.1", "localhost"
# NiceGUI needs inline scripts and `eval`. Nothing may be fetched from, or sent to, another site.
POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self' {sockets}; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


class Guard:
    """Any site that the user has open can send requests to this machine, and so must be refused.

    A browser names that site in Origin or Sec-Fetch-Site. A site that points its own name at this
    machine shows in Host.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        self._hosts = [f"{name}:{port}" for name in OWN_NAMES] + [*OWN_NAMES] * (port == 80)
        self._headers = {
            "Content-Security-Policy": POLICY.format(
                sockets=" ".join(f"ws://{host}" for host in self._hosts)
            ),
            "Cross-Origin-Resource-Policy": "same-origin",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        if refusal is None:
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(*refusal)(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers) -> tuple[str, int] | None:
        """A message and a status."""
        host, advice = headers.get("host", "").lower(), f"Open http://{self._hosts[0]}/ yourself."
        if host not in self._hosts:
            return f"The planner answers only to its own address. {advice}", 403
        is_own_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
        if not is_own_origin or headers.get("sec-fetch-site", "none") not in (
            "none",
            "same-origin",
        ):
            return f"The planner does not answer other sites. {advice}", 403
        if "transfer-encoding" in headers:
            return "An upload must say how long it is.", 411
        if int(headers.get("content-length", 0)) > MAX_REQUEST_BYTES:
            return f"An upload may have {MAX_REQUEST_BYTES // 10**8 * 100} MB at most.", 413
        return None
