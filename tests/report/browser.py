"""A page in real Chromium."""

import atexit
import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from playwright.sync_api import sync_playwright


@cache
def chromium():
    """One for the whole process, since it takes seconds to start. Pages share no state."""
    playwright = sync_playwright().start()
    atexit.register(playwright.stop)
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return playwright.chromium.launch(
        executable_path=installed, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    )


@contextmanager
def opened(path, width):
    """By the block's end, the page must have said nothing on the console, and asked for nothing."""
    problems, requests = [], []
    with chromium().new_context(viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda found: problems.append(found))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path(path).as_uri())
        yield page
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [Path(path).as_uri()]
