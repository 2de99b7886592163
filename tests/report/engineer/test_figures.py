"""Every figure of the workbook, against EPANET's own run of the exported model."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from hpsots.files.problem_file import EXAMPLE
from tests.report.engineer.designs import design, sheet
from tests.report.engineer.oracle import simulate
from tests.support import CASES, JOBS

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("engineer")]
PEAK = 7 * 3600  # riverside's


def close(found, expected, within=0.006):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert found.size
    np.testing.assert_allclose(found, expected, rtol=2e-5, atol=within)


@pytest.fixture(params=["riverside", "town"], scope="module")
def job(request):
    """Its runs by the names of their scenarios, each with its case and the minimum pressure in it."""
    folder = request.getfixturevalue(request.param)
    model = folder / f"designs/{request.param}.inp"
    junctions = sheet(folder, "Junctions").index
    if request.param == "town":
        fire = "fire at the works"
        runs = {"base": ("base", 20, simulate(model)), fire: (fire, 14, simulate(model, demands={"Works": 15}))}
        units = SimpleNamespace(p="m", l="m", d="mm", q="L/s", v="m/s", g="m/km", c="EUR")
    else:
        runs = {"base": ("base", 40, simulate(model)), "growth": ("growth", 40, simulate(model, 1.25))}
        runs |= {f"fire at {at}": ("fire", 20, simulate(model, 1.0, PEAK, {at: 1000})) for at in junctions}
        units = SimpleNamespace(p="psi", l="ft", d="in", q="gpm", v="ft/s", g="ft/1000ft", c="$")
    nodes, links = (
        pandas.concat(
            getattr(run, part).reset_index().assign(scenario=name, case=case, required=float(required))
            for name, (case, required, run) in runs.items()
        ).reset_index(drop=True)
        for part in ("nodes", "links")
    )
    nodes.loc[(nodes.id == "Clinic") & (nodes.required == 20) & (nodes.case == "base"), "required"] = 30
    nodes["margin"] = nodes.pressure - nodes.required
    links["gradient"] = 1000 * links.loss / links.length.replace(0, np.nan)
    return SimpleNamespace(
        name=request.param, folder=folder, model=model, nodes=nodes, links=links, u=units, junctions=junctions
    )


def named(rows, labels):
    """Of these rows of a run, those that a label such as "base at 7:00" names, one per ID."""
    found = []
    for name, label in labels.items():
        scenario, hours, minutes, seconds = re.fullmatch(r"(.*?)(?: at (\d+):(\d\d)(?::(\d\d))?)?", label).groups()
        time = 3600 * int(hours or 0) + 60 * int(minutes or 0) + int(seconds or 0)
        (row,) = rows.index[(rows.id == name) & (rows.scenario == scenario) & (rows.time == time)]
        found.append(row)
    return rows.loc[found]


def test_pipes(job):
    u = job.u
    table = sheet(job.folder, "Pipes")
    by_pipe = job.links.groupby("id")
    assert set(table.index) == set(job.links.id) - {"Pump"}
    for heading, field in (
        (f"Length ({u.l})", "length"),
        (f"New size ({u.d})", "diameter"),
        ("Roughness", "roughness"),
    ):
        close(table[heading], by_pipe[field].first()[table.index])
    close(table[f"Velocity ({u.v})"], by_pipe.velocity.max()[table.index])
    close(table[f"Gradient ({u.g})"], by_pipe.gradient.max()[table.index])
    governing = named(job.links, table.Scenario)
    close(table[f"Velocity ({u.v})"], governing.velocity)
    close(table[f"Flow ({u.q})"], governing.flow, 0.05)
    baseline = simulate(EXAMPLE / f"{job.name}.inp").links.loc[0].diameter
    close(table[f"Old size ({u.d})"], baseline.reindex(table.index))
    close(table[f"Cost ({u.c})"], table[f"Length ({u.l})"] * table[f"Price ({u.c}/{u.l})"])
    assert table[f"Cost ({u.c})"].sum() == pytest.approx(pandas.read_parquet(job.folder / "runs").cost.min())


def test_junctions(job):
    u = job.u
    table = sheet(job.folder, "Junctions")
    by_junction = job.nodes.groupby("id")
    close(table[f"Elevation ({u.l})"], by_junction.elevation.first()[table.index])
    close(table[f"Demand ({u.q})"], job.nodes[job.nodes.case == "base"].groupby("id").demand.max()[table.index])
    close(table[f"Lowest pressure ({u.p})"], by_junction.pressure.min()[table.index])
    close(table[f"Lowest pressure ({u.p})"], named(job.nodes, table["Lowest in"]).pressure)
    close(table[f"Highest pressure ({u.p})"], by_junction.pressure.max()[table.index])
    close(table[f"Margin ({u.p})"], by_junction.margin.min()[table.index])
    governing = named(job.nodes, table["Governing scenario"])
    close(table[f"Margin ({u.p})"], governing.margin)
    close(table[f"Required ({u.p})"], governing.required)


def test_each_case_alone(job):
    u = job.u
    pipes, junctions = sheet(job.folder, "Pipes by case"), sheet(job.folder, "Junctions by case")
    for case in set(job.nodes.case):
        links, nodes = job.links[job.links.case == case], job.nodes[job.nodes.case == case]
        close(pipes[f"{case}: Velocity ({u.v})"], links.groupby("id").velocity.max()[pipes.index])
        close(pipes[f"{case}: Gradient ({u.g})"], links.groupby("id").gradient.max()[pipes.index])
        close(pipes[f"{case}: Flow ({u.q})"], named(links, pipes[f"{case}: Scenario"]).flow, 0.05)
        close(junctions[f"{case}: Lowest pressure ({u.p})"], nodes.groupby("id").pressure.min()[junctions.index])
        close(junctions[f"{case}: Highest pressure ({u.p})"], nodes.groupby("id").pressure.max()[junctions.index])


def test_limits_and_changes(job):
    rows = pandas.read_excel(job.folder / f"designs/{job.name}.xlsx", "Summary", header=None, index_col=0)
    customers = job.nodes[job.nodes.id.isin(job.junctions)]
    for required, worst, margin, unit, place, scenario, result in rows.loc["Minimum pressure"].to_numpy():
        least = customers[np.isclose(customers.required, required)].pressure.min()
        close(
            [worst, worst, margin], [least, *named(customers, {place.split()[1]: scenario}).pressure, least - required]
        )
        assert (unit, result) == (job.u.p, "holds")
    if job.name == "town":
        close(rows.loc["Maximum velocity"][2], job.links.groupby("case").velocity.max()[["base", "fire at the works"]])
        close([rows.loc["Maximum pressure"][2]], [customers.pressure.max()])
    else:
        heads = job.nodes[(job.nodes.id == "Tower") & (job.nodes.case != "fire")].groupby("case")["head"]
        close([rows.loc["Tanks refill: rise in level"][2]], [(heads.last() - heads.first()).min()])
    pipes = sheet(job.folder, "Pipes")
    old, new = pipes[f"Old size ({job.u.d})"], pipes[f"New size ({job.u.d})"]
    smaller = pipes[(pipes.Action == "new") & (new < old)]
    expected = len(smaller), smaller[f"Length ({job.u.l})"].sum(), smaller[f"Cost ({job.u.c})"].sum()
    close(rows.loc["New, smaller than drawn"][:3], expected)
    assert rows.loc["Total"][3] == pytest.approx(rows.loc[f"Cost ({job.u.c})"][1])


def test_quantities_add_up_to_the_pipes(job):
    u = job.u
    pipes = sheet(job.folder, "Pipes")
    bought = pipes[pipes[f"Cost ({u.c})"] > 0].groupby(["Action", f"New size ({u.d})", f"Price ({u.c}/{u.l})"])
    table = sheet(job.folder, "Quantities")
    close(table.Pipes, bought.size())
    for heading in (f"Length ({u.l})", f"Cost ({u.c})"):
        close(table[heading], bought[heading].sum())


def test_single_breaks(job):
    u = job.u
    table = sheet(job.folder, "Single breaks")
    base = job.nodes[(job.nodes.case == "base") & (job.nodes.time == 0) & job.nodes.id.isin(job.junctions)]
    required = base[base.demand > 0].set_index("id").required
    moment = PEAK if job.name == "riverside" else 0
    assert len(table) == len(sheet(job.folder, "Pipes"))
    for pipe, row in table.iterrows():
        pressures = simulate(job.model, 1.0, moment, closed=pipe).nodes.loc[0].pressure[required.index]
        if row.Result.startswith("only route"):
            assert pressures.min() < -1e4
            continue
        below = (pressures < required).sum()
        assert (row["Customers below the limit"], row.Result == "holds") == (below, not below)
        assert (row.Result == "fails: below zero") == (pressures.min() < 0)
        worst = pressures[[(pressures - required).idxmin(), row["Worst junction"]]]
        if row[f"Pressure there ({u.p})"] == "cannot supply":
            assert (worst < {"m": -10, "psi": -14.2}[u.p]).all()
        else:
            close([row[f"Pressure there ({u.p})"]] * 2, worst)
        if not pipe.endswith("_dup"):
            baseline = (
                simulate(EXAMPLE / f"{job.name}.inp", 1.0, moment, closed=pipe).nodes.loc[0].pressure[required.index]
            )
            if baseline.min() < -1e4:  # an only route, until the design duplicated it
                assert f"{pipe}_dup" in table.index and np.isnan(row["Drawn: customers below"])
                continue
            assert row["Drawn: customers below"] == (baseline < required).sum()
            close([row[f"Drawn: worst pressure ({u.p})"]], [baseline[(baseline - required).idxmin()]])


def test_the_grade_line_follows_the_water(job):
    u = job.u
    table = sheet(job.folder, "Grade line")
    customers = job.nodes[job.nodes.id.isin(job.junctions)]
    critical = customers.loc[customers.margin.idxmin()]
    nodes, links = (
        rows[(rows.scenario == critical.scenario) & (rows.time == critical.time)].set_index("id")
        for rows in (job.nodes, job.links)
    )
    assert table.index[-1] == critical.id and table.index[0] not in job.junctions
    close(table[f"Head ({u.l})"], nodes["head"][table.index])
    close(table[f"Ground ({u.l})"][1:], nodes.elevation[table.index[1:]])
    route = links.loc[table["Reached by"][1:]]
    close(np.diff(table[f"Distance ({u.l})"]), route.length)
    close(-np.diff(table[f"Head ({u.l})"]), route.loss)


def test_each_cheaper_size_saves_and_breaks_what_is_said(town):
    table = sheet(town, "Why each size").dropna(subset="Next cheaper")
    pipes = sheet(town, "Pipes")
    prices = pandas.read_csv(EXAMPLE / "sizes.csv", index_col=0).cost_eur_per_m
    assert len(table) > 8
    for pipe, row in table.iterrows():
        size, smaller = pipes["New size (mm)"][pipe], float(row["Next cheaper"].split()[0])
        assert smaller == prices.index[prices.index < size].max()
        close([row["It would save (EUR)"]], [(prices[size] - prices[smaller]) * pipes["Length (m)"][pipe]])
        said = re.match(r"(Junction|Pipe) (\w+) in case (.+): (\S+) m(?:/s)?, .* of (\d+) m", row["It would break"])
        kind, name, case, value, bound = said.groups()
        run = simulate(town / "designs/town.inp", demands={"Works": 15 * (case != "base")}, diameters={pipe: smaller})
        true = run.nodes.pressure[0, name] if kind == "Junction" else run.links.velocity[0, name]
        close([float(value)], [true])
        assert (true < float(bound)) == (kind == "Junction")


def test_hydrants(riverside):
    table = sheet(riverside, "Hydrants")
    assert len(table) == 20

    def pressures(hydrant, flow):
        return (
            simulate(riverside / "designs/riverside.inp", 1.0, PEAK, {hydrant: flow}).nodes.loc[0].pressure[table.index]
        )

    for hydrant, row in table.iterrows():
        in_fire = pressures(hydrant, row["Fire flow (gpm)"])
        close([row["Fire flow (gpm)"], row["Residual pressure (psi)"]], [1000, in_fire[hydrant]])
        close([row["Pressure there (psi)"]] * 2, [in_fire.min(), in_fire[row["Critical junction"]]])
        beyond = pressures(hydrant, 1.002 * row["Flow available (gpm)"])
        assert beyond.min() < 20 <= pressures(hydrant, row["Flow available (gpm)"]).min() + 1e-4
        assert row["Limited by"] == f"pressure at junction {beyond.idxmin()}"


def test_a_velocity_can_limit_a_hydrant(tmp_path):
    design(
        tmp_path,
        JOBS / "town.inp",
        JOBS / "sizes.csv",
        min_pressure=5,
        fire_flow="5L/s",
        fire_pressure=5,
        max_velocity=1.5,
    )
    table = sheet(tmp_path, "Hydrants")
    limited = table[table["Limited by"].str.startswith("velocity")]
    assert len(limited)
    for hydrant, row in limited.iterrows():
        links = simulate(tmp_path / "designs/town.inp", demands={hydrant: row["Flow available (L/s)"]}).links.loc[0]
        assert 1.497 < links.velocity[row["Limited by"].split()[-1]] <= links.velocity.max() <= 1.5001


def test_tanks_and_pumps_beside_the_baseline_models(riverside):
    (tank,) = sheet(riverside, "Tanks").to_numpy()
    (pump,) = sheet(riverside, "Pumps and valves").to_numpy()
    (path,) = (riverside / "reviews").iterdir()
    lines = {
        (chart["kind"], line["label"]): line
        for chart in json.loads(path.read_text())["charts"]
        for line in chart["series"]
    }
    levels, flows = [], []
    for label, model in (("this design", riverside / "designs"), ("as drawn", EXAMPLE)):
        run = simulate(model / "riverside.inp")
        level = (run.nodes["head"] - run.nodes.elevation)[:, "Tower"]
        flow = run.links.flow[:, "Pump"]
        hours = np.diff(flow.index) / 3600
        levels.append(level)
        flows += [flow.max(), hours @ flow.iloc[:-1] / 24, hours @ (flow.iloc[:-1] > 0)]
        close(lines["tank", label]["x"], level.index / 3600)
        close(lines["tank", label]["y"], level)
        close(lines["pump", label]["y"], flow)
    ours, baseline = levels
    close(tank, [4, 30, ours.iloc[0], ours.min(), ours.max(), ours.iloc[-1], baseline.min(), baseline.iloc[-1]])
    close(pump[1:], flows)


def test_the_estimate_is_near_what_relaxing_really_saves(tmp_path):
    costs = []
    for pressure in (20, 18):
        design(
            tmp_path / str(pressure), CASES / "clean.inp", CASES / "sizes.csv", min_pressure=pressure, evaluations=10**7
        )
        (run,) = pandas.read_parquet(tmp_path / f"{pressure}/runs").itertuples()
        assert run.stop_reason == "optimal"
        costs.append(run.cost)
    (row,) = sheet(tmp_path / "20", "Relaxing limits").to_dict("records")
    assert (row["Now"], row["Relaxed to"], row["Status"]) == ("20 m", "18 m", "estimate")
    assert 0.5 < row["Estimated saving"] / (costs[0] - costs[1]) < 2


def test_a_limit_that_does_not_bind_is_worth_nothing(town):
    savings = sheet(town, "Relaxing limits")["Estimated saving (EUR)"]
    assert savings["Maximum pressure"] == 0 < savings["Minimum pressure"].min()


def test_the_key_that_is_offered_prevents_the_failures(tmp_path):
    files = JOBS / "town.inp", JOBS / "sizes.csv"
    _, out = design(tmp_path, *files, min_pressure=10, evaluations=10**7)
    assert "single breaks drop customers below 10 m" in out and "cases: {burst: {each_closed: all}}" in out
    _, out = design(tmp_path, *files, min_pressure=10, cases={"burst": {"each_closed": "all"}}, evaluations=10**7)
    assert "single break" not in out
    assert set(sheet(tmp_path, "Single breaks").Result) <= {"holds", "only route to some junctions"}
