"""Puts the service together, and runs it."""

import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from starlette.exceptions import HTTPException

from lathewright import __version__
from lathewright.errors import BadInput, LathewrightError, Refused
from lathewright.service.desk import Desk, Missing
from lathewright.service.dispatch import Dispatch
from lathewright.service.guard import Guard, is_loopback
from lathewright.service.lanes import Stopped
from lathewright.service.routes import router
from lathewright.service.settings import Shop
from lathewright.service.store import Store

TOKEN_VARIABLE = "LATHEWRIGHT_TOKEN"
LEAST_TOKEN_LENGTH = 16
# By hand, since Windows takes these from its registry, where scripts are often listed as plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def serve(host: str, port: int, data: Path, config: Path | None, workers: int, announce: Callable[[str], None]) -> None:
    token = os.environ.get(TOKEN_VARIABLE) or None
    if (token or not is_loopback(host)) and len(token or "") < LEAST_TOKEN_LENGTH:
        raise BadInput(
            f"--host {host}: any address but loopback needs a token, and a token {LEAST_TOKEN_LENGTH} characters or "
            f"more; put one in ${TOKEN_VARIABLE}"
        )
    shop, store = Shop(config), Store(data / "jobs.sqlite")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise Refused(f"cannot listen on {host}, port {port}: {error}; choose another --port") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    desk = Desk(store, workers)
    app = Guard(_application(shop, desk, Dispatch(desk, shop.stations, data / "sent")), host, shop.hosts, token)
    announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
    settings = uvicorn.Config(app, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2)
    uvicorn.Server(settings).run([listener])


def _application(shop: Shop, desk: Desk, dispatch: Dispatch) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        dispatch.close()
        desk.close()
        desk.store.close()

    # FastAPI's own documentation pages load their scripts from outside.
    app = FastAPI(title="Lathewright", version=__version__, lifespan=lifespan, docs_url=None, redoc_url=None)
    app.include_router(router(shop, desk, dispatch))
    for kind in (LathewrightError, Stopped, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _problem)
    page = {path.name: path for path in Path(__file__).with_name("page").iterdir()}
    page["plotly.js"] = Path(str(files("plotly") / "package_data" / "plotly.min.js"))

    @app.get("/", include_in_schema=False)
    @app.get("/page/{name}", include_in_schema=False)
    def page_file(name: str = "index.html") -> Response:
        if name not in page:
            raise HTTPException(404)
        return FileResponse(page[name], media_type=_MEDIA_TYPES[page[name].suffix])

    return app


def _problem(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    text = str(error)
    if isinstance(error, RequestValidationError):
        text = "\n".join(f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors()[:8])
    statuses = {Missing: 404, Refused: 409, Stopped: 500}
    return JSONResponse({"error": text.encode(errors="replace").decode()}, statuses.get(type(error), 422))
