"""Keep a study's reference costs and speeds in a file, to be committed beside the code."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, TypeAdapter, ValidationError

from hpsots import InputError
from hpsots.files.text import decode, read_bytes
from jobs.nightly.history import Entry

OUR_REFERENCES = Path(__file__).with_name("references.json")
SPEEDS = ("speed_ratio", "c_solves_to_record")
_SPEED_DIGITS = 3


class Reference(BaseModel):
    """A Reference holds a case's cost for each seed, or None where no design was found, and its speed by machine."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    problem_id: str | None
    budget: dict[str, Any] | None = None
    costs: list[float | None] = Field(min_length=1)
    speed_ratio: dict[str, PositiveFloat] = {}
    c_solves_to_record: dict[str, PositiveFloat] = {}

    @property
    def cost_array(self) -> np.ndarray:
        """Return the costs, which are infinite where no design was found."""
        return np.array([np.inf if cost is None else cost for cost in self.costs])


_FILE = TypeAdapter(dict[str, Reference])


def read_references(path: Path) -> dict[str, Reference]:
    """Return the references in a file, by case."""
    try:
        return _FILE.validate_json(decode(read_bytes(path), str(path))[0])
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{part}: " for part in first["loc"])
        raise InputError(f"{path} is not a file of references: {place}{first['msg']}.") from None


def save_references(path: Path, references: dict[str, Reference], entries: list[Entry]) -> None:
    """Write the references with these entries' costs, and their speeds on this machine. All else stays."""
    records: dict[str, Any] = _FILE.dump_python(references)
    for entry in entries:
        earlier = records.get(entry.case, {})
        record: dict[str, Any] = (
            earlier if earlier.get("problem_id") == entry.problem_id else {"problem_id": entry.problem_id}
        )
        record["budget"] = entry.config.get("budget")
        record["costs"] = [round(cost, 2) if math.isfinite(cost) else None for cost in entry.costs]
        for key in SPEEDS:
            if (speed := getattr(entry, key)) and math.isfinite(speed):
                record.setdefault(key, {})[entry.machine] = float(f"{speed:.{_SPEED_DIGITS}g}")
        records[entry.case] = {key: value for key, value in record.items() if value}
    path.write_text(json.dumps(records, indent=1, ensure_ascii=False) + "\n", "utf-8")
