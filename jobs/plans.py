"""Make plans for the towns that epyt and wntr ship, as a user would: by the command, on all cores.

    python -m jobs.plans ky1 ky4 ky6 -- --min-pressure 40psi --fire-flow 1000gpm --max-cost 2M
    python -m jobs.plans -- --min-pressure 20 --best-effort

Without names it takes every model. Any pipe may be replaced, and the words after -- go to `hpsots design`.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from jobs.agreement import public_models

_PRICES = Path(__file__).parent / "towns" / "prices.csv"
_SECONDS_BETWEEN_LOOKS = 0.2  # at the memory in use


def outcome(model: Path, flags: list[str]) -> str:
    """Return a line on one model's plan, or on why it has none."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
        words = ["design", str(model), "--catalog", str(_PRICES), "--upgrade", "replace", "--output", folder, *flags]
        began, peak = time.monotonic(), 0
        command = psutil.Popen(
            [Path(sys.executable).with_name("hpsots"), *words], stdout=subprocess.DEVNULL, stderr=errors
        )
        while command.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [command, *command.children(recursive=True)]))
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        spent = f"{time.monotonic() - began:.0f} s, {peak / 1e6:.0f} MB"
        if command.returncode:
            errors.seek(0)
            return f"{spent}: status {command.returncode}. {errors.read().strip()}"
        (analysis,) = read_analyses(Store(Folder(folder)))
        return f"{spent}: {analysis.headline}. {analysis.verdict}"


def main() -> None:
    """Print a line per model."""
    words = [*sys.argv[1:], "--"]
    own, flags = words[: words.index("--")], words[words.index("--") + 1 : -1]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="of the models' files, without .inp")
    names = parser.parse_args(own).names
    # Several models are shipped twice.
    models = list({path.read_bytes(): path for path in public_models()}.values())
    for model in [next(path for path in models if path.stem == name) for name in names] or models:
        print(f"{model.stem}: {outcome(model, flags)}", flush=True)


if __name__ == "__main__":
    main()
