#!/usr/bin/env python3
"""Opens the workbench on a double click, with its files in the folder hpsots of your home. Flags are passed on."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

RUN = [sys.executable, str(Path(__file__).resolve().parent / "run")]

with suppress(KeyboardInterrupt):  # which reaches the workbench too
    if subprocess.call([*RUN, "hpsots", "serve", str(Path.home() / "hpsots"), *sys.argv[1:]]):
        input("Press Enter to close this window.")  # or nobody could read the error
