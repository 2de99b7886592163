"""Run the workbench's server in a thread, on the loopback interface."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import uvicorn
from filelock import FileLock, Timeout

from hpsots.app.workbench.folder import OWN, WorkFolder
from hpsots.app.workbench.workbench import Workbench
from hpsots.model.errors import InputError
from hpsots.web.guard import HOST, Guard
from hpsots.web.routes import application

_TOKEN_BYTES = 24
_SECONDS_TO_FINISH = 2  # for requests that are under way at the end


@contextmanager
def serving(folder: str | os.PathLike, port: int = 0) -> Iterator[str]:
    """Serve a folder within the block, and yield the address. At its end, any run stores its best design.

    Raises InputError if the port is taken, or if another server has the folder.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(WorkFolder(folder).path(f"{OWN}/server.lock"), timeout=0))
            listener = stack.enter_context(socket.create_server((HOST, port)))
        except Timeout:
            raise InputError(
                f"Another workbench has {folder} open. Use that one, or end it and let it store its run."
            ) from None
        except (OSError, OverflowError) as error:
            raise InputError(f"Port {port} cannot be used: {error}. Leave out --port to take any free one.") from None
        workbench = Workbench(folder)
        stack.enter_context(closing(workbench.runs))
        token, port = secrets.token_urlsafe(_TOKEN_BYTES), listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(application(workbench, token), token, port),
            lifespan="off",
            ws="none",
            log_level="error",
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://{HOST}:{port}/{token}/"
        finally:
            server.should_exit = True
            thread.join()
