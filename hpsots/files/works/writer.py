"""Write a design's works other than pipe sizes into the model. Solvers and the export both read the result."""

from collections.abc import Iterable, Mapping

from hpsots.files.inp.marks import Mark, write_mark
from hpsots.files.works.draft import ModelDraft, field
from hpsots.files.works.pipes import PipeWorks
from hpsots.files.works.pumps import write_pumps
from hpsots.model.assets.kind import AssetOption
from hpsots.model.assets.pipes import REPLACE
from hpsots.model.assets.pumps import pump_works
from hpsots.model.assets.reducers import Reducer
from hpsots.model.assets.tanks import TankShape
from hpsots.model.assets.valves import Setting
from hpsots.model.errors import InputError
from hpsots.model.network import Network

_FLOOR, _DIAMETER, _LEAST_VOLUME, _VOLUME_CURVE = 1, 5, 6, 7  # fields of a tank's row
_SETTING = 5  # of a valve's


def model_with_works(
    network: Network, works: Iterable[tuple[str, str, AssetOption]], split_lengths_m: Mapping[str, float]
) -> bytes:
    """Return the model with these works, as `Problem.other_works` gives them, and with these pipes split."""
    draft = ModelDraft(network)
    changes = []
    for noun, name, option in works:
        _edit(draft, noun, name, option)
        changes.append(option.change)
    for change in changes:
        if isinstance(change, TankShape):
            _rebuild_tank(draft, change)
        elif isinstance(change, Setting):
            valve = draft.links[change.valve]
            valve.replace_field(_SETTING, field(change.value / draft.units.of_setting(valve)))
            draft.drop_status(change.valve)
    write_pumps(draft, pump_works(changes, network))
    PipeWorks(draft).write(split_lengths_m, [change for change in changes if isinstance(change, Reducer)])
    return draft.encoded()


def _edit(draft: ModelDraft, noun: str, name: str, option: AssetOption) -> None:
    for section, position, value in option.edits:
        rows = [row for row in draft.text.rows(section) if row.fields[0] == name and position < len(row.fields)]
        if not rows:
            raise InputError(f"[{section}] has no row for the {noun} {name}, or none with {position + 1} fields.")
        rows[0].replace_field(position, value)


def _rebuild_tank(draft: ModelDraft, shape: TankShape) -> None:
    row = draft.nodes[shape.tank]
    write_mark(row, Mark(REPLACE))
    if shape.floor_m is not None:
        row.replace_field(_FLOOR, field(shape.floor_m / draft.units.length))
    if shape.diameter_m:
        row.replace_field(_DIAMETER, field(shape.diameter_m / draft.units.length))
        for position, as_a_cylinder in ((_LEAST_VOLUME, "0"), (_VOLUME_CURVE, "*")):
            if row.field(position):
                row.replace_field(position, as_a_cylinder)
