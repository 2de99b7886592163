"""`hpsots serve` as a process: no way of ending it loses a run."""

import json
import re
import signal
from urllib.request import urlopen

import pytest

from tests.support import HPSOTS, alive, finish, kill_tree, posix_only, start, wait_for

pytestmark = [pytest.mark.slow, posix_only, pytest.mark.xdist_group("workbench")]


@pytest.fixture
def serve(tmp_path):
    started = []

    def launch():
        started.append(process := start([*HPSOTS, "serve", "work", "--no-browser"], tmp_path))
        address = re.search(r"http://127.0.0.1:\S+", process.stdout.readline())[0]

        def ask(path, **given):
            return json.load(urlopen(address + path, json.dumps(given).encode() if given else None, timeout=120))

        return process, ask

    yield launch
    for process in started:
        kill_tree(process)


@pytest.mark.parametrize("ending", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_ending_the_server_during_a_run_keeps_its_best_design(serve, ending):
    process, ask = serve()
    ask("actions/open-sample", name="riverside.yaml")
    ask("actions/run", kind="design", name="Overnight", time_limit="1 h")
    best = wait_for(lambda: ask("views/progress").get("cost"))
    children = process.children(recursive=True)
    process.send_signal(ending)
    finish(process, 0 if ending == signal.SIGINT else -ending)

    _, ask = serve()
    wait_for(lambda: ask("views/progress")["stage"] == "ended")
    state = ask("views/state")
    (variant,) = state["variants"]
    assert (variant["name"], variant["holds"], state["shown"]) == ("Overnight", True, variant["key"])
    assert ask("views/preview")["cost"] == pytest.approx(variant["cost"]) and variant["cost"] <= best
    wait_for(lambda: not alive(children))
