"""H-PSOTS with trouble on demand. Files in the `signals` folder steer it, and are no part of its result."""

import ctypes
import os
import time
from dataclasses import dataclass
from pathlib import Path

from hpsots import HPSOTS


@dataclass(frozen=True)
class Faulty:
    signals: str

    def search(self, problem, ledger, rng):
        seed, signals = rng.bit_generator.seed_seq.entropy, Path(self.signals)
        (signals / f"started-{seed}-{os.getpid()}").touch()
        if (signals / f"raise-{seed}").exists():
            raise ZeroDivisionError("as asked")
        if (signals / f"crash-{seed}").exists():
            ctypes.string_at(0)
        while (signals / f"hold-{seed}").exists():
            time.sleep(0.05)
        return HPSOTS(iterations=200).search(problem, ledger, rng)
