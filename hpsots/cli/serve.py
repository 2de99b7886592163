"""`hpsots serve` opens the workbench in the user's browser."""

import threading
import webbrowser
from argparse import Namespace

from hpsots.app.workbench.warm_up import start_compiling
from hpsots.cli import interrupts, terminal
from hpsots.web.server import serving

_STOPPING = b"Ending. A run that is under way first stores its best design; press Ctrl-C again to abandon that.\n"
_SECONDS_BETWEEN_LOOKS = 0.5  # on Windows, a wait without a limit hears no signal


def run(arguments: Namespace) -> int:
    """Serve until Ctrl-C, and return the exit status."""
    stop = threading.Event()
    with serving(arguments.folder, arguments.port) as address:
        interrupts.first_signal_sets(stop, _STOPPING)
        start_compiling()  # the command's end ends them too
        terminal.console().print(
            f"The workbench is at {address}\nKeep this window open while you work. Ctrl-C ends it."
        )
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        while not stop.wait(_SECONDS_BETWEEN_LOOKS):
            pass
    return terminal.DONE
