import json

from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.front_analyses import read_front_analyses
from hpsots.store.reader import Store
from tests.support import DATA


def test_earlier_analyses_are_read_under_todays_names():
    (analysis,) = read_analyses(Store(Folder(DATA / "format-5")))
    costs = analysis.tables["quantities"]["cost"]
    assert (costs.decimals, costs.shown(1234.5), analysis.tables["pipes"]["id"].decimals) == (2, "1,234.50", None)
    assert "single break" in analysis.notes["breaks"]
    assert [line.role for line in analysis.charts[0].series] == ["ground", "required", "design"]
    (front,) = read_front_analyses(Store(Folder(DATA / "format-4")))
    assert (front.baseline.cost, front.baseline.holds) == (0, False)  # every pipe is kept, and too small


def test_an_earlier_front_keeps_every_choices_pipes_and_quantities():
    (file,) = (DATA / "format-4/reviews/fronts").iterdir()
    (front,) = read_front_analyses(Store(Folder(DATA / "format-4")))
    works = {}
    for choice, stored in zip(front.choices, json.loads(file.read_text())["choices"], strict=True):
        works |= {pipe: front.works[work] for pipe, work in choice.changes}
        assert list(works.values()) == list(map(list, zip(stored["bores"], stored["actions"], strict=True)))
        columns = {column["key"]: column["values"] for column in stored["quantities"]["columns"]}
        found = [(front.items["item"].values[row], *sums) for row, *sums in choice.quantities]
        assert found == list(zip(*(columns[key] for key in ("item", "pipes", "length", "cost")), strict=True))
