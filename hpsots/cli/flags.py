"""Turn the schema's keys into flags, and the flags that are given into a Study."""

import re
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from hpsots.model.decisions import KEEP
from hpsots.model.errors import InputError
from hpsots.model.settings.schema import PLAN_KEYS, Settings

if TYPE_CHECKING:
    from hpsots.app.study import Study

_IDS = "IDS"
_PAIRS = ("stages", "weights", "lock")  # their flags take NAME=VALUE, several times or with commas between
# By key, the name of its flag's value, which is empty for a switch.
_FLAGS = {
    key: str(field.json_schema_extra["flag"])
    for key, field in Settings.model_fields.items()
    if isinstance(field.json_schema_extra, dict) and "flag" in field.json_schema_extra
}


def add_problem_flags(parser: ArgumentParser, with_plans: bool = True) -> None:
    """Add the flags that name a problem's files, and one for each key of the schema that has a flag.

    A front is no plan, and has a --max-cost of its own.
    """
    parser.add_argument("inp", nargs="?", metavar="MODEL.inp", help="the EPANET model")
    add = parser.add_argument_group("the files").add_argument
    add("--catalog", metavar="FILE", help="the price list, CSV or xlsx: diameters, and prices per length")
    add(
        "--column",
        metavar="COLUMN=HEADING",
        action="append",
        help="what a column of the price list holds, by its heading or letter: 'B=wall (mm)'",
    )
    add("--problem", metavar="FILE", help="a YAML file of limits, cases, groups and upgrades; flags override it")
    add = parser.add_argument_group(
        "the problem",
        "Bare numbers are metres and m/s; 40psi, 2bar, 5ft/s and 5ft/1000ft work too. A flow needs its unit: 1000gpm, "
        "30L/s. IDS are like p1,p2 or tag:Estate or 'P1*' or all; for pipes, also 'diameter<=4in' or 'roughness<80'. "
        "ACTIONS are replace, duplicate or replace,duplicate. Stages are like 2030=2M,2040=3Mx1.2. "
        "Locks are like P9=200mm or 'P7=duplicate 8in', and add to the file's.",
    ).add_argument
    for key, value_name in _FLAGS.items():
        if key in PLAN_KEYS and not with_plans:
            continue
        flag = f"--{key.replace('_', '-')}"
        meaning = str(Settings.model_fields[key].description).replace("%", "%%")
        if value_name:
            add(
                flag,
                metavar=value_name,
                action="append" if value_name == _IDS or key in _PAIRS else "store",
                help=meaning,
            )
        else:
            add(flag, action="store_true", default=None, help=meaning)


def flag_settings(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that were given, as the keys of a problem file."""
    is_front = arguments.command == "front"
    settings = {key: getattr(arguments, key) for key in _FLAGS if not (is_front and key in PLAN_KEYS)}
    for key, lists in settings.items():
        if lists and _FLAGS[key] == _IDS:
            settings[key] = [name.strip() for names in lists for name in names.split(",") if name.strip()]
        elif lists and key in _PAIRS:
            settings[key] = _locks(lists) if key == "lock" else _pairs(key, lists)
    if arguments.column:
        settings["columns"] = dict(map(_column, arguments.column))
    return {key: value for key, value in settings.items() if value is not None}


def _pairs(key: str, given: list[str]) -> dict[str, Any]:
    """Return the entries of --stages, --weights or --lock. A comma within an amount does not start a new one."""
    found: dict[str, Any] = {}
    for pair in re.split(r",(?=[^,]*=)", ",".join(given)):
        name, _, value = (part.strip() for part in pair.rpartition("="))
        if not (name and value):
            raise InputError(f"--{key} has '{pair}'. Give {_FLAGS[key]}, with commas between several.")
        if name in found:
            raise InputError(f"--{key} has {name} twice. Keep one.")
        of_stage = zip(("max_cost", "demand_multiplier"), re.split("[x×*]", value, maxsplit=1), strict=False)
        found[name] = dict(of_stage) if key == "stages" else value
    return found


def _locks(given: list[str]) -> dict[str, str]:
    """Return the entries of --lock, in which a pipe without a size keeps the model's."""
    entries = [entry.strip() for entry in ",".join(given).split(",") if entry.strip()]
    return _pairs("lock", [entry if re.search("(?<![<>])=", entry) else f"{entry}={KEEP}" for entry in entries])


def _column(given: str) -> tuple[str, str]:
    column, _, heading = given.rpartition("=")
    if not (column.strip() and heading.strip()):
        raise InputError(f"--column is '{given}'. Give a column's heading or letter, then =, then what it holds.")
    return column.strip(), heading.strip()


def problem_words(arguments: Namespace, output: str) -> list[str]:
    """Return the words of a command that states the same problem, with this results folder."""
    words = [f"./{arguments.inp}" if arguments.inp.startswith("-") else arguments.inp] if arguments.inp else []
    files = {"problem": arguments.problem, "catalog": arguments.catalog}
    settings = flag_settings(arguments)
    columns = [("column", "=".join(pair)) for pair in settings.pop("columns", {}).items()]
    settings |= {key: getattr(arguments, key) for key in _PAIRS if key in settings}
    for key, value in [*files.items(), *columns, *settings.items(), ("output", output)]:
        flag = f"--{key.replace('_', '-')}"
        text = ",".join(value) if isinstance(value, list) else value
        if value is True:
            words.append(flag)
        elif text is not None:
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def study_of(arguments: Namespace) -> "Study":
    """Return the study that a command's flags state."""
    from hpsots.app.study import Study  # --help need not wait for the solvers

    _check_numbers(arguments)
    return Study(arguments.inp, arguments.catalog, file=arguments.problem, **flag_settings(arguments))


def _check_numbers(arguments: Namespace) -> None:
    """Raise InputError for a flag of the command that is out of range."""
    for name, least in (("time_limit", 0.1), ("cpus", 1), ("seed", 0)):
        value = getattr(arguments, name, None)
        if value is not None and not least <= value < 2**62:
            raise InputError(f"--{name.replace('_', '-')} must be a number of at least {least}, not {value}.")
