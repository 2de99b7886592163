"""The Firefox that is installed, driven by WebDriver BiDi."""

import json
import os
import re
import shutil
from contextlib import contextmanager

import pytest
from websockets.sync.client import connect

from tests.support import kill_tree, start, wait_for

ENTER, TAB = "\ue007", "\ue004"
# Whatever Firefox would fetch for itself is not even looked up.
PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0, "network.connectivity-service.enabled": False}


class Tab:
    def __init__(self, socket):
        self._socket, self._last = socket, 0
        self.errors = []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._context = self._send("browsingContext.create", type="tab")["context"]
        self._send("browsingContext.setViewport", context=self._context, viewport={"width": 1366, "height": 800})

    def _send(self, method, **params):
        self._last += 1
        self._socket.send(json.dumps({"id": self._last, "method": method, "params": params}))
        while (answer := json.loads(self._socket.recv(120))).get("id") != self._last:
            if answer["params"]["level"] == "error":
                self.errors.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    def _evaluate(self, expression):
        found = self._send(
            "script.evaluate", expression=expression, target={"context": self._context}, awaitPromise=True
        )
        assert found["type"] == "success", found
        return found["result"]

    def _act(self, kind, actions):
        self._send(
            "input.performActions", context=self._context, actions=[{"type": kind, "id": kind, "actions": actions}]
        )

    def open(self, address):
        self._send("browsingContext.navigate", context=self._context, url=address, wait="complete")

    def value(self, expression):
        return json.loads(self._evaluate(f"JSON.stringify(({expression}) ?? null)")["value"])

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r})?.innerText") or ""

    def box(self, selector):
        """Once it is visible and enabled."""
        found = f"[...document.querySelectorAll({selector!r})].find(own => own.checkVisibility() && !own.disabled)"
        return wait_for(lambda: self.value(f"{found}?.getBoundingClientRect()"))

    def drag(self, *points):
        first, *others = ({"type": "pointerMove", "x": int(x), "y": int(y)} for x, y in points)
        self._act("pointer", [first, {"type": "pointerDown", "button": 0}, *others, {"type": "pointerUp", "button": 0}])

    def click(self, selector):
        box = self.box(selector)
        self.drag((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2))

    def type(self, selector, text):
        self.click(selector)
        self._act("key", [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")])

    def give_files(self, selector, paths):
        element = {"sharedId": self._evaluate(f"document.querySelector({selector!r})")["sharedId"]}
        self._send("input.setFiles", context=self._context, element=element, files=list(map(str, paths)))


@contextmanager
def firefox(profile):
    """By the block's end, the page must have had no error."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (program or os.environ.get("CI")):
        pytest.skip("Firefox is not installed")
    (profile / "user.js").write_text("".join(f"user_pref({json.dumps(own)[1:-1]});\n" for own in PREFERENCES.items()))
    process = start(
        [program, "--headless", "--profile", profile, "--remote-debugging-port", 0], profile, HOME=str(profile)
    )
    try:
        address = next(found[0] for line in process.stderr if (found := re.search(r"ws://\S+", line)))
        with connect(f"{address}/session", proxy=None, max_size=None) as socket:
            yield (tab := Tab(socket))
        assert tab.errors == []
    finally:
        kill_tree(process)
