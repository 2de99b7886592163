"""Results folders as `hpsots design` leaves them, made in this process."""

import io

import pandas
from rich.console import Console

from hpsots import Study
from hpsots.cli.answer import print_design
from hpsots.cli.searching import exit_status

AMPLE_SECONDS = 3000  # so that no analysis depends on the machine's speed


def design(path, *files, evaluations=300, **settings):
    """Return the exit status, and what was printed."""
    found = Study(*files, **settings).design(AMPLE_SECONDS, evaluations=evaluations, output=path)
    console = Console(file=io.StringIO(), width=400, markup=False)
    print_design(console, found)
    return exit_status(found), console.file.getvalue()


def sheet(path, name):
    """By its first column, without the total."""
    (workbook,) = (path / "designs").glob("*.xlsx")
    table = pandas.read_excel(workbook, name, index_col=0)
    return table[table.index.notna() & (table.index != "Total")]


def star_in_stages(folder):
    """Plan a star whose valley would fail in 2040, had its main not been replaced in 2030."""
    junctions = ["Early 0 2", "Valley -5 0", "Late 0 2", "Far 0 1"]  # the valley and Far fail only after growth
    pipes = ["p0 R Early 500 50 100", "q Early Valley 10 200 100", "p1 R Late 600 50 100", "p2 R Far 1400 50 100"]
    model = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 40", "[PIPES]", *pipes, "[OPTIONS]", "Units LPS"]
    (folder / "star.inp").write_text("\n".join(model))
    (folder / "one.csv").write_text("diameter_mm,cost_per_m\n100,1\n")
    stages = {"2030": {"max_cost": 500}, "2040": {"max_cost": 600, "demand_multiplier": 1.2}}
    study = Study(folder / "star.inp", folder / "one.csv", min_pressure=20, upgrade="replace", stages=stages)
    study.design(5, output=folder)
