"""Serving the dashboard and the API's reference from the package."""

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

HEADERS = {
    "Content-Security-Policy": "; ".join(
        [
            "default-src 'none'",
            "script-src 'self'",
            "style-src 'self'",
            "img-src 'self' data:",  # Swagger UI's style sheet has its icons inline.
            "connect-src 'self'",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'none'",
        ]
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # After an upgrade, no old module may run beside new ones.
}

router = APIRouter(include_in_schema=False)
_ours = StaticFiles(packages=[("app.dashboard", "static")])
_swagger = StaticFiles(packages=[("fastapi_offline", "static")])


async def _serve(files: StaticFiles, path: str, request: Request) -> Response:
    response = await files.get_response(path, request.scope)
    response.headers.update(HEADERS)
    if path.endswith(".js"):  # Windows may list it as plain text, which browsers refuse to run.
        response.headers["Content-Type"] = "text/javascript; charset=utf-8"
    return response


@router.get("/")
async def dashboard(request: Request) -> Response:
    return await _serve(_ours, "index.html", request)


@router.get("/docs")
async def reference(request: Request) -> Response:
    return await _serve(_ours, "docs.html", request)


@router.get("/static/{path:path}")
async def static_file(path: str, request: Request) -> Response:
    return await _serve(_ours, path, request)


@router.get("/swagger/{path:path}")
async def swagger_file(path: str, request: Request) -> Response:
    return await _serve(_swagger, path, request)
