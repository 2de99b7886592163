"""Lay out what the page shows, as the plain data that its scripts take."""

import os
import threading
from typing import Any

import numpy as np

from hpsots.analysis.as_read import modelled_junctions, modelled_pipes, price_tables
from hpsots.analysis.geometry import geometry
from hpsots.analysis.inputs import short_hash, understanding
from hpsots.app.workbench.fields import form
from hpsots.app.workbench.figures import Previews
from hpsots.app.workbench.folder import KINDS, MOST_MB, RESULTS
from hpsots.app.workbench.opening import SAMPLES, named_in
from hpsots.app.workbench.read_draft import ReadDraft
from hpsots.app.workbench.wording import for_the_form, step_between
from hpsots.app.workbench.workbench import Workbench
from hpsots.files.shell import command_line
from hpsots.hydraulics.diagnosis.warnings import problem_warnings
from hpsots.model.problem import Problem
from hpsots.report.engineer import variants
from hpsots.report.engineer.comparison import comparison_data
from hpsots.report.engineer.embedding import map_data, mapped_table_data, table_data
from hpsots.report.engineer.front_page import FRONT_PAGE
from hpsots.report.engineer.page import Page
from hpsots.store.analyses import Analysis


class Views:
    """Views may be asked for from any thread. They hold `lock` to use the workbench, but not to solve."""

    def __init__(self, workbench: Workbench, lock: threading.Lock) -> None:
        self._workbench = workbench
        self._lock = lock
        self._previews = Previews()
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
            present = workbench.catch_up()
            draft, problem = present.draft, present.partial.problem
            if problem is not self._described[0]:
                self._described = problem, _description(problem and problem.copy())
            inputs, results = workbench.folder.inputs(), present.results.name
            output = [] if results == RESULTS else ["--output", results]
            return self._described[1] | {
                "folder": os.fspath(workbench.folder.root),
                "inputs": [[file, named_in(draft.file, file), kind] for file, kind in inputs.items()],
                "most_mb": {suffix: MOST_MB[kind] for suffix, kind in KINDS.items()},
                "samples": SAMPLES,
                "file": draft.file,
                "text": draft.text,
                "command": command_line(["hpsots", "design", "--problem", draft.file, *output], os.name == "nt"),
                "values": _in_order(present.values),
                "faults": [
                    [path, text, "".join(path) in present.partial.missing] for path, text in present.faults.items()
                ],
                "undo": step_between(draft, workbench.drafts.neighbour(-1)),
                "redo": step_between(draft, workbench.drafts.neighbour(1)),
                "results": results,
                "shown": draft.variant,
                "variants": self._variants(present),
                "front": workbench.folder.stamp(front := f"{results}/{FRONT_PAGE}") and front,
                "run": run,
            }

    def _variants(self, present: ReadDraft) -> list[dict[str, Any]]:
        analyses = present.results.variants
        found = []
        for analysis, label in zip(analyses, variants.labels(analyses), strict=True):
            can_restore = not analysis.is_check and self._workbench.has_other_settings(analysis.key, present)
            found.append(_variant(analysis, label, present.results.name) | {"has_other_settings": can_restore})
        return found

    def comparison(self) -> dict[str, Any]:
        """Return the variants as the report compares them."""
        with self._lock:
            return comparison_data(self._workbench.catch_up().results.variants)

    def report(self, key: str) -> bytes:
        """Return a variant's report as a page that links to no other file, so that it can be sent alone."""
        with self._lock:
            return Page(self._workbench.catch_up().results.variant(key)).render("report.html", {})

    def network(self) -> dict[str, Any] | None:
        """Return the model's map, without any works, and its pipes and junctions."""
        with self._lock:
            problem = self._workbench.catch_up().partial.problem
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
            present = self._workbench.catch_up()
            design, variant = present.design, present.variant
            edits = present.overrules.changes(present.base, design) if present.overrules and design is not None else []
            is_as_confirmed = bool(variant and not edits and variant.problem_id == present.problem_id)
        advice = [own._asdict() for own in self._previews.advice(present)]
        found = self._figures(present, design, tries_events=True)
        return found and found | {"edits": edits, "is_as_confirmed": is_as_confirmed, "advice": advice}

    def best(self) -> dict[str, Any] | None:
        """Return the figures of a run's best design so far. Fires are left out, since the search needs the cores."""
        with self._lock:
            present = self._workbench.catch_up()
        best = self._workbench.runs.best()
        return self._figures(present, present.overrules.design(best, {}), False) if best and present.overrules else None

    def _figures(self, present: ReadDraft, design: np.ndarray | None, tries_events: bool) -> dict[str, Any] | None:
        if (problem := present.partial.problem) is None:
            return None
        figures = self._previews.figures(present, design, tries_events)
        found = figures._asdict() | {
            "network": _network_key(problem),
            "tables": {name: mapped_table_data(table) for name, table in figures.tables.items()},
        }
        if overrules := present.overrules:
            found |= {"options": overrules.offered, "options_of": problem.pipes.list_of.tolist()}
            found |= {} if design is None else {"chosen": list(overrules.words_of(design).values())}
        return found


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
    return {
        "network": _network_key(problem),
        "form": form(problem.units),
        "understanding": [[term, for_the_form(text)] for term, text in understanding(problem)],
        "warnings": [for_the_form(warning.text) for warning in problem_warnings(problem)],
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


def _variant(analysis: Analysis, label: str, results: str) -> dict[str, Any]:
    return {
        "key": analysis.key,
        "name": analysis.variant,
        "label": label,
        "number": analysis.number,
        "cost": analysis.cost,
        "headline": analysis.headline,
        "verdict": for_the_form(analysis.verdict),
        "counts": analysis.counts,
        "warnings": list(map(for_the_form, analysis.warnings)),
        "holds": analysis.holds and analysis.is_vouched_for,
        "is_check": analysis.is_check,
        "has_design": analysis.design is not None,
        "report": f"{results}/{analysis.folder}/report.html",
        "files": {purpose: f"{results}/{name}" for purpose, name in analysis.files.items()},
    }
