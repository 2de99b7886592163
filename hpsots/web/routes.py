"""Map the page's requests to the workbench's methods."""

import json
import threading
from collections.abc import Callable
from importlib.resources import files
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from hpsots.app.workbench.folder import KINDS, MOST_MB, PROBLEM, RESULTS, kind_of
from hpsots.app.workbench.opening import named_in
from hpsots.app.workbench.workbench import Workbench
from hpsots.model.errors import OUR_FAULT, InputError, cause_of
from hpsots.report.engineer.embedding import assets
from hpsots.web.views import Views

_SCRIPTS = (
    "requests.js",
    "fields.js",
    "settings.js",
    "selecting.js",
    "selection.js",
    "design.js",
    "verdict.js",
    "runs.js",
    "main.js",
)
# A report runs its own script, but with no origin, so that one from elsewhere cannot act as the workbench.
_SANDBOX = "sandbox allow-scripts allow-forms allow-modals allow-downloads; connect-src 'none'; form-action 'none'"
_SANDBOXED = {"Content-Security-Policy": _SANDBOX, "Referrer-Policy": "no-referrer"}
_Changes = list[tuple[Annotated[list[str], Field(min_length=1)], JsonValue]]


class _Routes:
    def __init__(self, workbench: Workbench) -> None:
        self._workbench = workbench
        self._lock = threading.Lock()
        self._views = Views(workbench, self._lock)

        def set_values(changes: _Changes) -> None:
            workbench.set_values(changes)

        actions: dict[str, Callable[..., None]] = {
            "open-problem": workbench.open_problem,
            "open-sample": workbench.open_sample,
            "open-files": workbench.open_files,
            "set-values": set_values,
            "set-text": workbench.set_text,
            "resize": workbench.resize,
            "lock": workbench.set_locked,
            "undo": lambda: workbench.drafts.move(-1),
            "redo": lambda: workbench.drafts.move(1),
            "run": workbench.run,
            "stop": workbench.runs.stop,
            "show": workbench.show,
            "restore": workbench.restore,
            "rename": workbench.rename,
        }
        self._actions = {name: validate_call(action) for name, action in actions.items()}

    def page(self, _: Request) -> Response:
        return HTMLResponse(_own("index.html"))

    def script(self, _: Request) -> Response:
        return Response("\n".join([assets([])["script"], *map(_own, _SCRIPTS)]), media_type="text/javascript")

    def style(self, _: Request) -> Response:
        return Response("\n".join([assets([])["style"], _own("workbench.css")]), media_type="text/css")

    def view(self, request: Request) -> Response:
        views = self._views
        by_name: dict[str, Callable[[], Any]] = {
            "state": views.state,
            "network": views.network,
            "preview": views.preview,
            "best": views.best,
            "comparison": views.comparison,
            "progress": views.progress,
        }
        return _json(_named(by_name, request)())

    async def act(self, request: Request) -> Response:
        """Do an action, and answer with the new state."""
        action = _named(self._actions, request)
        body = await _body(request, MOST_MB[PROBLEM], "The request")

        def act() -> Response:
            with self._lock:
                try:
                    action(**_Arguments.model_validate_json(body).model_dump())
                except ValidationError as error:
                    raise InputError(f"The request is not understood: {error.errors()[0]['msg']}.") from None
            return _json(self._views.state())

        return await run_in_threadpool(act)

    async def upload(self, request: Request) -> Response:
        """Store a copy of the user's file. Answer with its name in the folder, and in the problem file."""
        name = request.query_params.get("name", "")
        content = await _body(request, MOST_MB[kind_of(name)], name)

        def add() -> Response:
            with self._lock:
                file = self._workbench.folder.add(name, content)
                return _json({"file": file, "named": named_in(self._workbench.drafts.present().file, file)})

        return await run_in_threadpool(add)

    def download(self, request: Request) -> Response:
        """Hand out a result or an input. Pages are shown, and all else is saved."""
        folder = self._workbench.folder
        path = folder.path(request.path_params["name"])
        parts = path.relative_to(folder.root).parts
        is_offered = RESULTS in parts[:-1] or path.suffix.lower() in KINDS
        if not (is_offered and path.is_file()) or any(part.startswith(".") for part in parts):
            raise HTTPException(404, "The folder has no such file.")
        disposition = "inline" if path.suffix == ".html" else "attachment"
        return FileResponse(path, headers=_SANDBOXED | {"Content-Disposition": disposition})  # the link gives its name

    def report(self, request: Request) -> Response:
        return HTMLResponse(self._views.report(request.path_params["key"]), headers=_SANDBOXED)


class _Arguments(BaseModel):
    """_Arguments are any JSON object. The action's own signature checks them."""

    model_config = ConfigDict(extra="allow")


def application(workbench: Workbench, token: str) -> Starlette:
    """Return the application, whose routes all lie under the token."""
    own = _Routes(workbench)
    routes = [
        Route("/", own.page),
        Route("/workbench.js", own.script),
        Route("/workbench.css", own.style),
        Route("/views/{name}", own.view),
        Route("/actions/{name}", own.act, methods=["POST"]),
        Route("/upload", own.upload, methods=["POST"]),
        Route("/reports/{key}", own.report),
        Route("/files/{name:path}", own.download),
    ]
    handlers = {InputError: _refusal, OSError: _refusal, Exception: _fault}
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)


async def _body(request: Request, most_mb: int, what: str) -> bytes:
    """Return a request's body. One that is too large is refused before it is read, if it says how large it is."""
    too_large = HTTPException(413, f"{what} is larger than the limit of {most_mb} MB.", {"Connection": "close"})
    if int(request.headers.get("content-length", 0)) > most_mb * 10**6:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_mb * 10**6:
            raise too_large
    return bytes(body)


def _named(by_name: dict[str, Callable[..., Any]], request: Request) -> Callable[..., Any]:
    if request.path_params["name"] not in by_name:
        raise HTTPException(404)
    return by_name[request.path_params["name"]]


def _own(name: str) -> str:
    return (files("hpsots.web") / "assets" / name).read_text("utf-8")


def _json(content: Any) -> Response:
    return Response(json.dumps(content, separators=(",", ":"), allow_nan=False), media_type="application/json")


def _refusal(_: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error).encode(errors="replace"), 400)


def _fault(_: Request, error: Exception) -> Response:
    return PlainTextResponse(f"{cause_of(error)}. {OUR_FAULT}", 500)
