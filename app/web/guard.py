"""The checks that every request passes before a route sees it, cheapest first."""

import sqlalchemy as sa
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.config import Config
from app.errors import TooLargeError
from app.web.access import Owners, RateLimit, check_host, check_origin
from app.web.problems import problem_response


def needs_key(path: str) -> bool:
    """By path, so that no new route can forget to ask."""
    return path == "/metrics" or (path.startswith("/v1/") and path != "/v1/health")


class Guard:
    """Middleware, because FastAPI reads a whole body before it runs a route's dependencies."""

    def __init__(self, app: ASGIApp, config: Config, database: sa.Engine) -> None:
        self._app = app
        self._config = config
        self._owners = Owners(config, database)
        self._rate_limit = RateLimit(config.max_requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        answering = False

        async def answer(message: Message) -> None:
            nonlocal answering
            answering = True
            await send(message)

        try:
            await self._app(scope, await self._admit(Request(scope, receive)), answer)
        except ClientDisconnect:
            pass
        except Exception as error:
            if answering:
                raise  # The connection is cut, so that a client cannot take half an answer for the whole.
            await problem_response(error)(scope, receive, send)

    async def _admit(self, request: Request) -> Receive:
        check_host(self._config, request.headers)
        check_origin(self._config, request.headers)
        if not needs_key(request.scope["path"]):
            return request.receive
        request.state.owner = await self._owners.identify(request.headers)
        self._rate_limit.take(request.state.owner)
        request.state.body = await self._read_body(request)
        unread = [{"type": "http.request", "body": request.state.body}]

        async def replay() -> Message:
            return unread.pop() if unread else await request.receive()

        return replay

    async def _read_body(self, request: Request) -> bytes:
        declared = request.headers.get("content-length", "")
        self._check_size(int(declared) if declared.isdecimal() else 0)
        parts, size = [], 0
        async for part in request.stream():
            parts.append(part)
            self._check_size(size := size + len(part))
        return b"".join(parts)

    def _check_size(self, size: int) -> None:
        if size > (limit := self._config.max_body_bytes):
            raise TooLargeError(
                f"A request's body may have {limit.human_readable()} (STEPTUNE_MAX_BODY_BYTES)."
            )
