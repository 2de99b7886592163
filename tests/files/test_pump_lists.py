"""Pump lists are read as people save them, and refused where they could be misread."""

import csv
import io
import random

import openpyxl
import pytest

from hpsots import InputError
from hpsots.files.prices.pumps import read_pump_list
from hpsots.model.catalog import PumpOffer

HEADINGS = "name,flow_lps,head_m,efficiency,cost\n"
GPM = 3.785411784e-3 / 60


def saved(folder, text, encoding="utf-8"):
    path = folder / "list.csv"
    path.write_bytes(text.encode(encoding))
    return path


def saved_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "list.xlsx")
    return folder / "list.xlsx"


def saved_somehow(folder, rows, rng):
    """Save the rows as a workbook or as text, with a title and a note or without."""
    if rng.random() < 0.5:
        rows = [["Offer of 3 May 2024"], [], *rows, [], ["Prices are ex works, and valid for 30 days"]]
    if rng.random() < 0.25:
        return saved_workbook(folder, cover=[["Quotation"]], offer=rows)
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t,", "\t.", ",,"])
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(
        [f"{cell:.8f}".replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return saved(folder, stream.getvalue(), rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def figures(pump):
    return [pump.cost, *pump.flows_m3_s, *pump.heads_m, *pump.efficiencies]


def test_the_plain_form(tmp_path):
    found = read_pump_list(saved(tmp_path, HEADINGS + "8,60,50,75,4133\n8a,20,48,62,5200\n8,0,70,70,\n"))
    assert found.offers == (
        PumpOffer("8", 4133, (0, 0.06), (70, 50), (70, 75), 2),
        PumpOffer("8a", 5200, (0.02,), (48,), (62,), 3),
    )
    assert (found.label, found.currency, found.notes, found.warnings) == ("list.csv", "", (), ())


@pytest.mark.parametrize(
    "text",
    [
        "Model;Q (m³/h);H (m);η (%);Price (€)\nA;72;50;72;5.200,00",
        "Pump,Capacity,TDH,Eff.,Price\nA,20 L/s,50 m,72%,$5200",
        'Pump,Discharge (in),Flow rate (l/min),Total head (m),Pump efficiency,Price per pump\nA,4,1200,50,72,"$5,200"',
        "Bomba;Caudal (l/s);Altura (m.c.a.);Rendimiento;Precio\nA;20;50;0,72;5200",
        "Modelo;Vazão (m3/h);Altura manométrica (mca);Rendimento (%);Preço (R$)\nA;72;50;72;5200",
        "Pompe;Débit (m3/h);HMT (mCE);Rendement;Prix HT\nA;72;50;72 %;5 200 €",
        "Typ;Förderstrom in m³/h;Förderhöhe in m;Wirkungsgrad;Preis (k€)\nA;72;50;72;5,2",
        "Type,Model,Q (m3/h),Q (L/s),H (m),Eff,Motor efficiency,NPSH (m),Cost\nend suction,A,72,20,50,72,93,3,5200",
        "Model,Duty point,,,Price\n,Q,H,Eff,\n,l/s,m,%,EUR\nA,20,50,72,5200\nTotal,,,,5200",
        "name flow_m3_h head_m efficiency cost\nA 72 50 72 5200",
        "Model,Q,H,Eff,Speed,Cost\nUnits,m3 h-1,m of water,%,1/min,(1000 EUR)\nA,72,50,72,2900,5.2",
        "Model,Flow,Unit,Head,Unit,Eff,Cost,Currency\nA,20,l/s,50,m,72,5200,USD",
        "Model,Q (l/s),H (m),Eff,Qty,Unit price,Total price\nA,20,50,72,2,5200,10400",
        "Model,Q (l/s),H (m),Eff,Pump cost,Installation cost,Total cost\nA,20,50,72,5000,200,5200",
        "Model,Q (l/s),H (m),Eff,Amount,Price\nA,20,50,72,2,5200",
        "Model;Q (l/min);H (m);Eff;Price\nA;1.200;50;72;5.200",
        HEADINGS + "A,20,50,72,5.200 €",
        HEADINGS + "A,20,50,72,5200\n# B,30,40,70,6000\nNote:,valid until,31/12/2025\nTotal of all,,,,5200",
        HEADINGS + "A\n,20,50,72,5200",
        HEADINGS + "A,,,,5200\n,20,50,72,",
        HEADINGS + HEADINGS + "A,20,50,72,5200\n" + HEADINGS + "Prices ex works, without VAT",
    ],
)
def test_one_pump_in_many_forms(tmp_path, text):
    found = read_pump_list(saved(tmp_path, text))
    (pump,) = found.offers
    assert (pump.name, found.warnings) == ("A", ())
    assert figures(pump) == pytest.approx([5200, 0.02, 50, 72])


@pytest.mark.parametrize(("unit", "metres"), [("ft", 0.3048), ("bar", 10.2), ("psi", 0.7034), ("kPa", 0.102)])
def test_units_of_head(tmp_path, unit, metres):
    path = saved(tmp_path, f"Pump,GPM,Head ({unit}),Cost (USD)\nA,300,10,900")
    found = read_pump_list(path, us_network=True)
    assert figures(found.offers[0]) == pytest.approx([900, 300 * GPM, 10 * metres], rel=1e-3)
    assert found.currency == "USD"
    assert "No efficiency is given" in found.warnings[0]


def test_a_head_without_a_unit(tmp_path):
    path = saved(tmp_path, "name,flow_lps,head,efficiency,cost\nA,20,50,72,900")
    assert "taken as metres" in read_pump_list(path).notes[0]
    with pytest.raises(InputError, match="row 2: the head has no unit"):
        read_pump_list(path, us_network=True)
    path = saved(tmp_path, "name,flow_gpm,head,efficiency,cost\nA,20,50,72,900")
    assert "taken as metres" in read_pump_list(path).warnings[0]


def test_a_suppliers_workbook(tmp_path):
    rows = [
        ["Borehole pumps", None, 2024],
        [],
        [None, "Model", "Flow", "Head", "Efficiency", "Motor", "Price"],
        [None, None, "m3/h", "m", "%", "kW", "EUR"],
        [None, 8, 0, 70, 0, 45, 4133],
        [None, None, 216, 50, 0.72],
        [],
        [None, None, 360, 30, 0.6],
        [None, "1) At 2900 rpm"],
    ]
    found = read_pump_list(saved_workbook(tmp_path, valves=[["DN", "Price"], [80, 90]], pumps=rows))
    (pump,) = found.offers
    assert (pump.name, pump.row, found.currency) == ("8", 5, "EUR")
    assert figures(pump) == pytest.approx([4133, 0, 0.06, 0.1, 70, 50, 30, 36, 72, 60])
    for said in ("left out: 9", "not 'valves'", "fractions", "half the next point's", "not used: 'Motor kW'"):
        assert said in " ".join(found.notes)
    with pytest.raises(InputError, match=r"several sheets \(old, new\)"):
        read_pump_list(saved_workbook(tmp_path, old=rows, new=rows))


def test_ditto_marks(tmp_path):
    (pump,) = read_pump_list(saved(tmp_path, HEADINGS + "A,10,50,60,9\n-do-,20,40,〃,ditto")).offers
    assert figures(pump) == pytest.approx([9, 0.01, 0.02, 50, 40, 60, 60])


def test_each_build_of_a_model_is_a_pump(tmp_path):
    rows = "X,A,200,20,50,9\n,,,30,45,\n,,180,40,30,9\nX,B,150,10,20,5"
    found = read_pump_list(saved(tmp_path, "Make,Model,Impeller (mm),Q (l/s),H (m),Cost\n" + rows))
    assert {pump.name: pump.heads_m for pump in found.offers} == {"A / 200": (50, 45), "A / 180": (30,), "B": (20,)}


def test_blank_efficiencies(tmp_path):
    found = read_pump_list(saved(tmp_path, HEADINGS + "A,10,50,60,9\n,20,40,,\n,30,30,70,\n,40,20,-,\nB,10,50,,9"))
    assert [pump.efficiencies for pump in found.offers] == [pytest.approx((60, 65, 70, 70)), ()]
    assert "interpolated" in found.warnings[0]
    assert "these pumps: B." in found.warnings[1]


REFUSED = {
    HEADINGS + "A,10,50,70,9\nA,20,55,70,9": "row 3: the head of pump A is not below .* row 2",
    HEADINGS + "A,20,50,70,9\nA,10,50,70,9": "row 2: the head of pump A is not below .* row 3",
    HEADINGS + "A,10,50,70,9\nA,10,40,70,9": "row 3: pump A has the same flow in row 2",
    HEADINGS + "A,0,50,70,9\nA,10,49.9,70,9\nA,11,10,70,9": "row 3: .* bends too sharply",
    HEADINGS + "A,10,50,70,9\n,20,40,70,8": "row 3: pump A costs 8 here, but 9 in row 2",
    HEADINGS + "A,10,50,70,": "row 2: the cost of pump A is missing",
    HEADINGS + "A,10,50,70,on request": "row 2: the cost is 'on request'",
    HEADINGS + "A,10,,70,9": "row 2: the head is missing",
    HEADINGS + "A,-10,50,70,9": "row 2: the flow is '-10'",
    HEADINGS + "A,10-20,50,70,9": "row 2: the flow is '10-20'",
    HEADINGS + "A,0,50,70,9": "row 2: pump A has only one point",
    HEADINGS + "A,10,50,101,9": "row 2: the efficiency is 101",
    HEADINGS + "A,10,50,0,9": "row 2: the efficiency is 0",
    HEADINGS + "A,10,50,70,9\nB,10,50,0.7,9": "row 3: .* mix fractions",
    HEADINGS + "A,10,50,70,$9\nB,10,50,70,9 €": "row 3: .* mixes currencies",
    HEADINGS + "A,10,50,70,5,200": "row 2: there are more values than headings",
    HEADINGS + ",10,50,70,9": "row 2: the pump has no name",
    HEADINGS + "A,10,50,70,9\nname,flow_gpm,head_ft,efficiency,cost\nB,10,50,70,9": "row 3: ",
    HEADINGS + "A,10,50,70,9\nPrices in thousands": "row 3: this seems to change the costs",
    HEADINGS: "lists no pumps",
    "": "no row of headings",
    "name,flow,head_m,cost\nA,10,50,9": "row 2: the flow has no unit",
    "name,flow_lps,head,cost\n,,yd,\nA,10,50,9": "row 2: the head is 'yd'",
    "name;flow_lps;head_m;cost\nA;1,250;50;9": "row 2: .* three decimals or a thousands mark",
    "name,Max flow (l/s),Max head (m),cost\nA,10,50,9": r"row 1: the heading 'Max flow \(l/s\)' is not wholly",
    "name,flow_lps,head_m,Net price,List price\nA,10,50,99,100": "row 2: the cost differs between the columns",
    "name,Flow (kg/s),head_m,cost\nA,10,50,9": "row 1: the heading 'Flow .* is not wholly",
    "name,flow_lps,head_m,cost,Currency\nA,10,50,9,USD\nB,10,50,9,EUR": "row 3: .* mixes currencies",
    "name,flow_lps,head_m\nA,10,50": "row 1: no heading names the cost",
    "flow_lps,head_m,cost\n10,50,9": "row 1: no heading names the pumps",
    "diameter_mm,cost_per_m\n80,19.5": "row 1: .* pipe price list",
}


@pytest.mark.parametrize("text", REFUSED)
def test_refusals(tmp_path, text):
    with pytest.raises(InputError, match=rf"list\.csv.*{REFUSED[text]}"):
        read_pump_list(saved(tmp_path, text))


def test_the_limit(tmp_path):
    def pumps(count):
        return read_pump_list(saved(tmp_path, HEADINGS + "".join(f"P{at},10,50,70,9\n" for at in range(count))))

    assert len(pumps(120).offers) == 120
    for count in (121, 50_000):
        with pytest.raises(InputError, match="the limit is 120"):
            pumps(count)


@pytest.mark.parametrize("seed", range(30))
def test_saving_in_another_form_changes_nothing(tmp_path, seed):
    rng = random.Random(seed)
    flow_unit, m3_s = rng.choice([("L/s", 1e-3), ("m³/h", 1 / 3600), ("US gpm", GPM), ("MLD", 1 / 86.4)])
    head_unit, metres = rng.choice([("m", 1), ("ft", 0.3048)])
    per_cent = rng.choice([1, 100])
    two_rows = [["Model", "Q", "H", "Eff.", "Price"], ["", flow_unit, head_unit, "%", "€"]]
    rows = rng.choice([two_rows, [["Pump", f"Flow [{flow_unit}]", f"Head, {head_unit}", "Efficiency", "Cost"]]])
    expected = {}
    for name in ("8", "8a", "CR 32-4"):
        cost = rng.uniform(500, 50_000)
        flows = sorted(flow / 1000 for flow in rng.sample(range(1, 200), rng.randint(1, 5)))
        heads = [120 - 500 * flow for flow in flows]
        efficiencies = [rng.uniform(30, 85) for _ in flows]
        expected[name] = pytest.approx([cost, *flows, *heads, *efficiencies])
        is_merged = rng.random() < 0.5
        for place, at in enumerate(rng.sample(range(len(flows)), len(flows))):
            first, last = ("", "") if place and is_merged else (name, cost)
            rows.append([first, flows[at] / m3_s, heads[at] / metres, efficiencies[at] / per_cent, last])
    found = read_pump_list(saved_somehow(tmp_path, rows, rng))
    assert {pump.name: figures(pump) for pump in found.offers} == expected
