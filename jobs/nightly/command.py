"""Run a study, compare it with its reference, add it to a history, and fail if it got worse."""

import argparse
import json
import os
import signal
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from hpsots import InputError
from hpsots.cli import ray_job, terminal
from hpsots.experiment.environment import commit, environment
from hpsots.store.folder import Folder, without_secrets
from hpsots.store.reader import Store
from jobs.nightly.cases import NightlyStudy
from jobs.nightly.history import OUR_STUDY, Entry, Verdict, read_history, stamp, worst_verdict, write_night
from jobs.nightly.measuring import stored_rows, with_costs, with_speed
from jobs.nightly.references import OUR_REFERENCES, read_references, save_references
from jobs.nightly.regression import judged
from jobs.nightly.trend import PAGE, write_trend

_NOT_COMPARED = 3  # the first exit status that our other commands leave free
_STATUS = {Verdict.FAILED: terminal.FAILED, Verdict.NOT_COMPARED: _NOT_COMPARED}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m jobs.nightly", description=__doc__)
    add = parser.add_argument
    add("--study", default=OUR_STUDY, metavar="FILE", help="a study in a YAML file of your own, or the name of one")
    add("--references", type=Path, metavar="FILE", help="default: ours, or NAME.references.json for NAME.yaml")
    add("--history", default="results/nightly", help="a folder or URI (default: results/nightly)")
    add("--case", action="append", default=[], help='only this case of the study, such as "zj hpsots"')
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="try a changed setting, or set ray.address")
    add("--no-speed", action="store_true", help="skip the speed ratio and the time to the record, on a busy machine")
    add("--accept", action="store_true", help="make this night the reference of this history")
    add("--save-references", action="store_true", help="accept it, and write it to the file of references too")
    return parser


def _references_file(arguments: argparse.Namespace) -> Path:
    if arguments.references:
        return arguments.references
    return OUR_REFERENCES if arguments.study == OUR_STUDY else Path(arguments.study).with_suffix(".references.json")


def _within(location: str, name: str) -> str:
    """Return a subfolder's location. A URI keeps its options last."""
    start, mark, options = location.partition("?") if "://" in location else (location, "", "")
    return f"{start.rstrip('/')}/{name}{mark}{options}"


def _measured(study: NightlyStudy, location: str, trial: list[str], is_timed: bool) -> list[Entry]:
    """Run the study into a new folder, where no stored run can stand in for tonight's."""
    now = datetime.now(UTC)
    results = f"nights/{stamp(now)}"
    output = _within(location, results)
    status = study.sweep(output)
    if status == terminal.INTERRUPTED:
        raise KeyboardInterrupt
    night = Entry(
        now,
        commit() or "unknown",
        environment()["machine"],
        case="",
        costs=[],
        study=study.name,
        environment=json.dumps(environment()),
        results=results,
        trial=trial,
    )
    stored = stored_rows(Store(Folder(output)))
    entries = [with_costs(night, case, stored) for case in study.cases]
    if status and not any(entry.faults for entry in entries):
        return [replace(entry, faults=[f"the sweep ended with exit status {status}"]) for entry in entries]
    if status or not is_timed:
        return entries
    print("Measuring speeds, on one core of this machine.", flush=True)
    return [with_speed(entry, case) for entry, case in zip(entries, study.cases, strict=True)]


def _night(arguments: argparse.Namespace) -> int:
    trial = [without_secrets(word) for word in arguments.set if not word.lstrip("+~").startswith("ray.")]
    accepts = arguments.accept or arguments.save_references
    if trial and accepts:
        raise InputError(f"A trial cannot become the reference. Put {trial[0]} into the study, or leave it out.")
    study = NightlyStudy(arguments.study, arguments.case, arguments.set)
    file = _references_file(arguments)
    is_needed = arguments.references and not arguments.save_references
    references = read_references(file) if is_needed or file.exists() else {}
    if arguments.save_references and not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError(f"{file} cannot be written. Check the path.")
    location = ray_job.lasting(arguments.history)
    folder = Folder(location)
    folder.prepare()
    history = read_history(folder)

    measured = _measured(study, location, trial, not arguments.no_speed)
    tonight = [judged(entry, references.get(entry.case), history) for entry in measured]
    dropped = [] if arguments.case else sorted(references.keys() - {case.name for case in study.cases})
    is_accepted = accepts and not any(entry.faults for entry in measured)
    if is_accepted:  # what would have failed stays on record
        tonight = [replace(entry, passed=True, accepted=True, not_compared=[]) for entry in tonight]
    if is_accepted and arguments.save_references:
        save_references(file, {name: own for name, own in references.items() if name not in dropped}, tonight)
        print(f"References: {file}")
    else:
        tonight += [_dropped(name, tonight[0]) for name in dropped]
    write_night(folder, tonight)
    write_trend(folder, history + tonight)

    _print(tonight)
    if accepts and not is_accepted:
        print("Nothing is accepted or saved, since the sweep itself has failed.", file=sys.stderr)
    verdict = worst_verdict(tonight)
    print(f"{'Trial' if trial else 'Night'}: {verdict}. Trend: {folder.shown(PAGE)}")
    return _STATUS.get(verdict, terminal.DONE)


def _dropped(case: str, other: Entry) -> Entry:
    """Return the entry of a case that has a reference, but was not run on the night of `other`."""
    return Entry(
        other.time,
        other.commit,
        other.machine,
        case,
        costs=[],
        study=other.study,
        trial=other.trial,
        not_compared=["it has left the study"],
    )


def _print(tonight: list[Entry]) -> None:
    for entry in tonight:
        print(f"{entry.case}: {entry.summary()}: {entry.verdict}", flush=True)
    for entry in tonight:
        for fault in entry.faults:
            print(f"Worse: {entry.case}: {fault}", file=sys.stderr)
        for cause in entry.not_compared:
            print(f"{entry.case} is not compared, since {cause}.", file=sys.stderr)
    if any(entry.not_compared for entry in tonight):
        print("If this night is sound, run it again with --save-references.", file=sys.stderr)


def main(argv: list[str] | None = None) -> int:
    """Run the study. Return 1 if anything got worse, 2 for bad input, and 3 if a case is not compared."""
    arguments = _parser().parse_args(argv)
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the sweep is stopped too
    try:
        return _night(arguments)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return terminal.BAD_INPUT if isinstance(error, InputError) else terminal.FAILED
    except KeyboardInterrupt:
        print("Interrupted. This night is not in the history.", file=sys.stderr)
        return terminal.INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier)
