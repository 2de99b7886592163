"""Lay out the page of a front, as one file that needs nothing else."""

from hpsots.model.wording import counted, money
from hpsots.report.colours import size_scale
from hpsots.report.engineer.embedding import assets, inert_json, map_data, table_data
from hpsots.report.templates import render
from hpsots.store.front_analyses import FAILED, NOT_TRIED, ONLY_ROUTE, SURVIVED, Choice, FrontAnalysis
from hpsots.version import __version__

FRONT_PAGE = "front.html"
_RESILIENCE_DECIMALS = 6  # on the plot, where no pixel is finer


def front_page(analysis: FrontAnalysis) -> bytes:
    """Return the page of a front, which opens with the knee chosen."""
    choices = [
        vars(choice) | ({"break_sentence": _break_sentence(choice)} if choice.breaks else {})
        for choice in analysis.choices
    ]
    front = {
        "costs": [round(cost, 2) for cost in analysis.costs],
        "resiliences": [round(resilience, _RESILIENCE_DECIMALS) for resilience in analysis.resiliences],
        "knee": analysis.knee,
        "baseline": analysis.baseline and vars(analysis.baseline),
        "currency": analysis.currency,
        "size_unit": analysis.size_unit,
        "size_scale": size_scale(bore for bore, _ in analysis.works)._asdict(),
        "command": [f"{analysis.command} --max-cost ", ""] if analysis.command else ["front.choose(max_cost=", ")"],
        "untried": "Single breaks were tried for only some designs. This one's own report tries them.",
        "works": analysis.works,
        "items": table_data(analysis.items),
        "choices": choices,
    }
    ends = [
        f"{money(analysis.costs[at], analysis.currency)} (resilience {analysis.resiliences[at]:.3f})" for at in (0, -1)
    ]
    return render(
        "engineer/front.html",
        analysis=analysis,
        title=analysis.name,
        count=counted(len(analysis.costs), "design"),
        span=f"from {ends[0]} to {ends[1]}" if len(analysis.costs) > 1 else f"at {ends[0]}",
        baseline=baseline_sentence(analysis),
        data=inert_json({"plane": map_data(analysis.geometry), "front": front}),
        version=__version__,
        **assets(["plot.js", "front.js"], ["front.css"]),
    ).encode(errors="replace")


def break_count(choice: Choice) -> str:
    """Return in words how many single breaks a design survives, of those that were tried."""
    tried = choice.breaks.count(SURVIVED) + choice.breaks.count(FAILED)
    if not choice.breaks or (NOT_TRIED in choice.breaks and not tried):
        return "not tried"
    return f"{choice.breaks.count(SURVIVED):,} of {tried:,}{' tried' if NOT_TRIED in choice.breaks else ''}"


def _break_sentence(choice: Choice) -> str:
    survived, failed, untried, only_routes = map(choice.breaks.count, (SURVIVED, FAILED, NOT_TRIED, ONLY_ROUTE))
    sentences = []
    if survived or failed:
        sentences.append(f"It survives {survived:,} of {counted(survived + failed, 'single break')}.")
    if untried:
        sentences.append(f"There was no time to try {counted(untried, 'break')}; its own report tries more.")
    if only_routes:
        subject = "pipe is" if only_routes == 1 else "pipes are each"
        sentences.append(f"{only_routes:,} {subject} the only route to some junctions, which no size can mend.")
    return " ".join(sentences)


def baseline_sentence(analysis: FrontAnalysis) -> str:
    """Return a sentence or two on where the existing sizes stand against the front."""
    baseline = analysis.baseline
    if baseline is None:
        return "The model has pipes without a size, so there is no drawn design to mark."
    subject = "In the nearest listed sizes, the drawn design" if baseline.is_rounded else "The drawn design"
    figure = "" if baseline.resilience is None else f" and has a resilience of {baseline.resilience:.4f}"
    first = f"{subject} costs {money(baseline.cost, analysis.currency)}{figure}."
    if not baseline.holds or baseline.resilience is None:
        return f"{first} It breaks a limit." if baseline.holds is False else f"{first} It was not checked in time."
    points = zip(analysis.costs, analysis.resiliences, strict=True)
    as_good = next((cost for cost, resilience in points if resilience >= baseline.resilience), baseline.cost)
    return (
        f"{first} The front has as much for {money(as_good, analysis.currency)}." if as_good < baseline.cost else first
    )
