"""Lay out what the page shows, as the plain data that its scripts take."""

import os
import threading
from typing import Any

import numpy as np

from hpsots.analysis.as_read import modelled_junctions, modelled_pipes, price_tables
from hpsots.analysis.columns import texts
from hpsots.analysis.geometry import geometry
from hpsots.analysis.inputs import short_hash, understanding
from hpsots.analysis.preview import Preview
from hpsots.app.workbench.fields import form
from hpsots.app.workbench.folder import KINDS, MOST_MB, RESULTS
from hpsots.app.workbench.reading import without_flags
from hpsots.app.workbench.workbench import SAMPLES, Setup, Workbench
from hpsots.files.shell import command_line
from hpsots.model.network import LEAST_PIPE_MM
from hpsots.model.problem import Problem
from hpsots.model.settings.schema import locks_in
from hpsots.model.wording import counted
from hpsots.report.engineer import variants
from hpsots.report.engineer.comparison import comparison_data
from hpsots.report.engineer.embedding import map_data, mapped_table_data, table_data
from hpsots.report.engineer.front_page import FRONT_PAGE
from hpsots.store.analyses import Analysis

# For fires and bursts: the first answer must come within a second, and later ones must not hold up the next change.
_SECONDS_AT_FIRST = 0.4
_SECONDS_LATER = 0.5


class Views:
    """Views may be asked for from any thread. They hold `lock` to use the workbench, but not to solve."""

    def __init__(self, workbench: Workbench, lock: threading.Lock) -> None:
        self._workbench = workbench
        self._lock = lock
        self._solving = threading.Lock()
        self._last: tuple[Problem, bytes | None, Preview] | None = None
        self._described: tuple[Problem | None, dict[str, Any]] = None, _description(None)

    def progress(self) -> dict[str, Any] | None:
        """Return how the last run is going."""
        status = self._workbench.runs.status()
        return status and {key: value for key, value in status.items() if key != "text"}

    def state(self) -> dict[str, Any]:
        """Return all but the map and the figures on it."""
        workbench = self._workbench
        with self._lock:
            run = self.progress()  # first, so that the outcome of one that has ended is in what follows
            setup = workbench.setup()
            draft, problem = setup.draft, setup.reading.problem
            if problem is not self._described[0]:
                self._described = problem, _description(problem and problem.copy())
            inputs = workbench.folder.inputs()
            return self._described[1] | {
                "folder": os.fspath(workbench.folder.root),
                "inputs": [[file, workbench.as_named(file), kind] for file, kind in inputs.items()],
                "most_mb": {suffix: MOST_MB[kind] for suffix, kind in KINDS.items()},
                "samples": SAMPLES,
                "file": draft.file,
                "text": draft.text,
                "command": command_line(["hpsots", "design", "--problem", draft.file], os.name == "nt"),
                "values": _in_order(
                    setup.values | ({"lock": locks_in(setup.values["lock"])} if "lock" in setup.values else {})
                ),
                "faults": [[path, text, "".join(path) in setup.reading.missing] for path, text in setup.faults.items()],
                "can_undo": workbench.drafts.can_undo,
                "can_redo": workbench.drafts.can_redo,
                "shown": draft.variant,
                "variants": self._variants(setup),
                "front": workbench.folder.stamp(front := f"{RESULTS}/{FRONT_PAGE}") and front,
                "run": run,
            }

    def _variants(self, setup: Setup) -> list[dict[str, Any]]:
        analyses = self._workbench.variants()
        made_from, present = self._workbench.drafts.made_from, [setup.draft.file, setup.draft.text]
        return [
            _variant(analysis, label)
            | {"has_other_settings": not analysis.is_check and made_from.get(analysis.key, present) != present}
            for analysis, label in zip(analyses, variants.labels(analyses), strict=True)
        ]

    def comparison(self) -> dict[str, Any]:
        """Return the variants as the report compares them."""
        with self._lock:
            return comparison_data(self._workbench.variants())

    def network(self) -> dict[str, Any] | None:
        """Return the model's map, without any works, and its pipes and junctions."""
        with self._lock:
            problem = self._workbench.setup().reading.problem
        if problem is None:
            return None
        full_network = problem.full_network
        links = [*range(problem.pipe_count), *range(full_network.pipe_count, len(full_network.link_ids))]
        tables = {"pipes": modelled_pipes(problem, None), "junctions": modelled_junctions(problem)}
        return {
            "network": _network_key(problem),
            "plane": map_data(geometry(problem, links, full_network.link_ids)),
            "tables": {name: mapped_table_data(table) for name, table in tables.items()},
        }

    def preview(self) -> dict[str, Any] | None:
        """Return the figures of the design that is shown. Asking again goes on with its fires and bursts."""
        with self._lock:
            setup = self._workbench.setup()
            design, base = self._workbench.design(setup), self._workbench.base_design(setup)
        found = self._figures(setup, design, tries_events=True)
        if found and setup.overrules and design is not None:
            before, now = (setup.overrules.words_of(own) for own in (setup.overrules.design(base, {}), design))
            found["chosen"] = list(now.values())
            found["edits"] = [[name, before[name], own] for name, own in now.items() if own != before[name]]
        return found

    def best(self) -> dict[str, Any] | None:
        """Return the figures of a run's best design so far. Fires are left out, since the search needs the cores."""
        with self._lock:
            setup = self._workbench.setup()
        best = self._workbench.runs.best()
        return self._figures(setup, setup.overrules.design(best, {}), False) if best and setup.overrules else None

    def _figures(self, setup: Setup, design: np.ndarray | None, tries_events: bool) -> dict[str, Any] | None:
        if (problem := setup.reading.problem) is None:
            return None
        pipes, junctions = modelled_pipes(problem, design), modelled_junctions(problem)
        if setup.overrules:
            pipes.columns.insert(pipes.columns.index(pipes["length"]), texts("role", "Role", _roles(setup, problem)))
        tables = {"pipes": pipes, "junctions": junctions}
        found: dict[str, Any] = {"network": _network_key(problem), "notes": _caveats(problem, design), "cases": []}
        if setup.overrules:
            found |= {"options": setup.overrules.offered, "options_of": problem.pipes.list_of.tolist()}
        if design is not None or not _unsized(problem):
            with self._solving:
                preview = self._preview(problem, design, tries_events)
                pipes.columns.insert(pipes.columns.index(pipes["new_size"]) + 1, preview.velocity_column())
                lowest, margins = preview.junction_columns()
                junctions.columns[1:1] = [lowest, margins] if setup.reading.has_limits else [lowest]
                found |= {"cost": preview.cost, "cases": preview.cases, "untried": preview.untried}
                if setup.reading.has_limits:
                    tables |= {"broken": preview.violations_table()}
                    tables |= {"hydrants": hydrants} if (hydrants := preview.hydrants_table()) else {}
                    found |= {
                        "counts": preview.counts(),
                        "deficiencies": preview.deficiencies if problem.stages else None,
                    }
        return found | {"tables": {name: mapped_table_data(table) for name, table in tables.items()}}

    def _preview(self, problem: Problem, design: np.ndarray | None, tries_events: bool) -> Preview:
        key = None if design is None else design.tobytes()
        seconds = _SECONDS_LATER
        if not (self._last and self._last[:2] == (problem, key)):
            self._last, seconds = (problem, key, Preview(problem, design)), _SECONDS_AT_FIRST
        self._last[2].go_on(seconds if tries_events else 0)
        return self._last[2]


def _description(problem: Problem | None) -> dict[str, Any]:
    """Return how a problem was read, and its form."""
    if problem is None:
        return {
            "network": None,
            "form": form(None),
            "understanding": [],
            "warnings": [],
            "price_lists": [],
            "currency": "",
        }
    warnings = *problem.network.warnings, *problem.prices.warnings, *problem.warnings
    return {
        "network": _network_key(problem),
        "form": form(problem.units),
        "understanding": [[term, without_flags(text)] for term, text in understanding(problem)],
        "warnings": list(map(without_flags, warnings)),
        "price_lists": list(map(table_data, price_tables(problem))),
        "currency": problem.prices.currency,
    }


def _network_key(problem: Problem) -> str:
    """Return a key that changes only if the map may have."""
    network = problem.network
    return short_hash(hash(network.source_without_outlets or network.source))


def _in_order(value: Any) -> Any:
    """Return mappings as lists of pairs, since a script would sort numbers, such as the years of stages, first."""
    if isinstance(value, dict):
        return {"pairs": [[name, _in_order(own)] for name, own in value.items()]}
    return list(map(_in_order, value)) if isinstance(value, list) else value


def _variant(analysis: Analysis, label: str) -> dict[str, Any]:
    return {
        "key": analysis.key,
        "name": analysis.variant,
        "label": label,
        "number": analysis.number,
        "cost": analysis.cost,
        "headline": analysis.headline,
        "verdict": analysis.verdict.partition(" Do not build it.")[0],
        "holds": analysis.holds and analysis.is_vouched_for,
        "is_check": analysis.is_check,
        "has_design": analysis.design is not None,
        "report": f"{RESULTS}/{analysis.folder}/report.html",
        "files": {purpose: f"{RESULTS}/{name}" for purpose, name in analysis.files.items()},
    }


def _roles(setup: Setup, problem: Problem) -> list[str]:
    leaders, locked = problem.pipes.leaders, set(setup.locked)
    is_locked = np.isin(leaders, leaders[[name in locked for name in problem.pipes.ids]])
    roles = np.select([is_locked, problem.is_new, problem.is_upgradable], ["locked", "new", "upgradable"], "existing")
    return list(roles.tolist())


def _unsized(problem: Problem) -> int:
    """Return how many pipes have no size in the model, and cannot do without one."""
    diameters = problem.network.diameters_mm
    is_missing = (diameters < LEAST_PIPE_MM) & (
        problem.is_new & ~problem.is_optional | (diameters < LEAST_PIPE_MM).all()
    )
    return int(np.count_nonzero(is_missing | (diameters == 0)))


def _caveats(problem: Problem, design: np.ndarray | None) -> list[str]:
    if design is None and (unsized := _unsized(problem)):
        return [f"The model gives no size for {counted(unsized, 'pipe')}, so it has no pressures until it is designed."]
    caveats = []
    if problem.is_drawn:
        caveats.append("These are the figures of one draw of open outlets. Only a run measures the reliability.")
    if len(problem.stages) > 1:
        caveats.append(f"This is the end of the last stage, {problem.stages[-1].name}.")
    return caveats
