"""Write pumps into a model: their curves, their duplicates, their schedules and their levels."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from hpsots.files.inp.controls import rules
from hpsots.files.inp.equipment import energy_rows, level_switches, pump_keywords
from hpsots.files.inp.lines import FIELD, Line, is_number, quoted
from hpsots.files.inp.marks import Mark, write_mark
from hpsots.files.works.draft import ModelDraft
from hpsots.model.assets.pipes import DUPLICATE, REPLACE
from hpsots.model.assets.pumps import PumpWorks, Purchase
from hpsots.model.equipment import Times
from hpsots.model.network import new_id
from hpsots.model.units import DAY_S, clock

_FACTORS_PER_ROW = 12
_KEYWORDS = {"HEAD": "HEAD", "POWE": "POWER", "SPEE": "SPEED", "PATT": "PATTERN"}


def write_pumps(draft: ModelDraft, all_works: Sequence[PumpWorks]) -> None:
    """Write all that is done to the pumps. A duplicate first becomes a copy of its pump, as the model has that."""
    for works in all_works:
        if works.pump != works.original:
            _copy(draft, works.original, works.pump)
    rule_ids = {rule.lines[0].field(1) for rule in rules(draft.text)}
    for works in all_works:
        if works.purchase:
            _install(draft, works.purchase)
        if works.schedule:
            _schedule(draft, works)
        if works.levels:
            _follow_levels(draft, works, rule_ids)


def _copy(draft: ModelDraft, old: str, new: str) -> None:
    """Add a pump with the other's row, status, controls, rules and tariff."""
    text = draft.text
    places = [(draft.links[old], 0), *((line, 0) for line in text.rows("STATUS"))]
    places += [(line, 1) for line in text.rows("CONTROLS")]
    places += [(line, 1) for line in text.rows("ENERGY") if line.says(0, "PUMP")]
    places += [(line, 2) for rule in rules(text) for line in rule.actions]
    copies = {}
    for line, position in places:
        if line.field(position) == old:
            fields = FIELD.findall(line.data)
            fields[position] = new
            fields[0] = "AND" if line.section == "RULES" else fields[0]
            copies[line] = [line.another(*fields)]
    draft.links[new] = copies.pop(draft.links[old])[0]
    text.insert(copies)
    text.append("PUMPS", [draft.links[new]])
    draft.link_ids.add(new)


def _set_keywords(pump: Line, **changed: str) -> None:
    """Rewrite what follows a pump's nodes. A keyword that is given as "" is removed."""
    keywords = {_KEYWORDS[key]: value for key, value in pump_keywords(pump).items() if key in _KEYWORDS} | changed
    fields = FIELD.findall(pump.data)
    numbers = fields[3:] if is_number(pump.field(3)) and "HEAD" not in changed else []  # as EPANET 1 wrote a curve
    if len(numbers) == 1:
        keywords, numbers = {"POWER": numbers[0]} | keywords, []
    pairs = (word for pair in keywords.items() if pair[1] for word in pair)
    pump.data = f" {'  '.join([*fields[:3], *numbers, *pairs])} "


def _install(draft: ModelDraft, purchase: Purchase) -> None:
    name, offer, beside = purchase
    flows = np.array(offer.flows_m3_s) / draft.units.flow

    def curve(kind: str, values: Sequence[float]) -> str:
        curve_id = draft.new_series(f"{name}_{'head' if kind == 'PUMP' else 'eff'}")
        draft.add("CURVES", comment=f"{kind}: {offer.name}")
        for point in zip(flows.tolist(), values, strict=True):
            draft.add("CURVES", curve_id, *point)
        return curve_id

    row = draft.links[name]
    _set_keywords(row, HEAD=curve("PUMP", [head / draft.units.length for head in offer.heads_m]), POWER="")
    write_mark(row, Mark(DUPLICATE if beside else REPLACE, beside=beside or None))
    for line in energy_rows(draft.text)[name, "EFFI"]:
        line.comment_out()
    if offer.efficiencies:
        draft.add("ENERGY", "Pump", quoted(name), "Efficiency", curve("EFFICIENCY", offer.efficiencies))


def _schedule(draft: ModelDraft, works: PumpWorks) -> None:
    text, name, row = draft.text, works.pump, draft.links[works.pump]
    actions = [line for rule in rules(text) for line in rule.actions if line.field(2) == name]
    _remove(draft, [*actions, *(line for line in text.rows("CONTROLS") if line.field(1) == name)])
    draft.drop_status(name)
    speed = pump_keywords(row).get("SPEE", "1")
    count = len(works.schedule)
    factors = np.zeros(count)
    places = draft.network.equipment.times.place_of(np.arange(count), count)
    factors[places] = np.array(works.schedule) * (float(speed) if is_number(speed) and float(speed) else 1)
    pattern = draft.new_series(f"{name}_run")
    draft.add("PATTERNS", comment=f"The schedule of pump {name}")
    for first in range(0, count, _FACTORS_PER_ROW):
        draft.add("PATTERNS", pattern, *factors[first : first + _FACTORS_PER_ROW].tolist())
    _set_keywords(row, PATTERN=pattern)


def _follow_levels(draft: ModelDraft, works: PumpWorks, rule_ids: set[str]) -> None:
    """Write simple controls or, for several tariff periods, rules. Those act only after time 0, so a status is set."""
    name, tank = works.pump, works.levels[0].tank
    _remove(draft, [own.line for own in level_switches(draft.text) if (own.pump, own.tank) == (name, tank)])
    _set_keywords(draft.links[name], PATTERN="")
    equipment = draft.network.equipment
    periods = equipment.pumps[works.original].tariff_periods(equipment.times) * (len(works.levels) > 1)
    draft.drop_status(name)
    first = works.levels[periods[0]]
    if equipment.tanks[tank].first_level_m > (first.start_m or 0):
        draft.add("STATUS", quoted(name), "Closed")
    for period, control in enumerate(works.levels):
        for status, side, level_m in (("OPEN", "BELOW", control.start_m), ("CLOSED", "ABOVE", control.stop_m)):
            level = (level_m or 0) / draft.units.length
            if len(works.levels) == 1:
                draft.add("CONTROLS", "LINK", quoted(name), status, "IF", "NODE", quoted(tank), side, level)
                continue
            draft.add("RULES", "RULE", new_id(name, f"_{'on' if side == 'BELOW' else 'off'}_{period + 1}", rule_ids))
            draft.add("RULES", "IF", "TANK", quoted(tank), "LEVEL", side, level)
            for premise in _premises_on_time(periods == period, equipment.times):
                draft.add("RULES", *premise)
            draft.add("RULES", "THEN", "PUMP", quoted(name), "STATUS", "IS", status)
            draft.add("RULES")


def _premises_on_time(is_in: np.ndarray, times: Times) -> Iterator[tuple[str, ...]]:
    """Yield premises that hold in just these steps: by the clock if each day is alike, and else by the time gone by.

    OR binds closer than AND, so each gap is ruled out by "AND before it OR after it".
    """
    steps_per_day, rest = divmod(DAY_S, times.pattern_step)
    is_daily = not (rest or times.pattern_start % times.pattern_step or times.clock_start % times.pattern_step)
    is_daily = (
        is_daily and len(is_in) >= steps_per_day and np.array_equal(is_in[steps_per_day:], is_in[:-steps_per_day])
    )
    if is_daily:
        is_in = np.roll(is_in[:steps_per_day], times.clock_start // times.pattern_step)
    variable = "CLOCKTIME" if is_daily else "TIME"
    for is_inside, same in groupby(range(len(is_in)), is_in.__getitem__):
        steps = list(same)
        sides = [("<", steps[0])] * (steps[0] > 0) + [(">=", steps[-1] + 1)] * (steps[-1] + 1 < len(is_in))
        for joint, (relation, step) in zip(("AND", "OR"), () if is_inside else sides, strict=False):
            yield joint, "SYSTEM", variable, relation, clock(times.start_of(step))


def _remove(draft: ModelDraft, lines: Sequence[Line]) -> None:
    """Comment out controls and rules' actions. The next action takes over a THEN or ELSE, and an idle rule goes too."""
    for rule in rules(draft.text):
        if not any(line in lines for line in rule.actions):
            continue
        kept = [line for line in rule.actions if line not in lines]
        opening = ""
        for line in rule.actions:
            opening = line.fields[0] if line.says(0, "THEN", "ELSE") else opening
            if line in kept and opening:
                line.replace_field(0, opening)
                opening = ""
        if kept and kept[0].says(0, "ELSE"):
            raise draft.text.error(rule.lines[0], "this rule would be left with an ELSE alone. Split it in two.")
        for line in () if kept else set(rule.lines) - set(lines):
            line.comment_out()
    for line in set(lines):
        line.comment_out()
