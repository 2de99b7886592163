"""This module reads a list of tanks: the size or the level of each, and its cost."""

import math
from functools import partial

from hpsots.files.prices import words
from hpsots.files.prices.headed import HeadedTable, read_table
from hpsots.files.prices.layouts import Column, Layout, cost_column
from hpsots.files.prices.measures import LENGTHS_M, VOLUMES_M3
from hpsots.files.prices.sheets import Row
from hpsots.files.text import Source
from hpsots.model.catalog import OfferList, TankOffer

MAX_TANKS = 120  # as many as a price list may have sizes
_DIAMETERS_M = 0.3, 300  # beyond these, the unit is wrong or the list is one of pipes
_SHARES_OF_SHELL = 0.7, 1.1  # that a stated volume may be: freeboard takes some away, and rounding may add some

_TANK = r"tanks?|reservoirs?|reservatorios?|depositos?|tanques?|behalter"
_FLOOR_WORDS = r"floor|base|bottom|invert|fondo|fundo|solera|radier"
_HEIGHT = r"height|ht|altura|hauteur|hohe"
_SUPPORT = r"tower|stand|pedestal|staging|torre|tour"
_ABOVE_GROUND = r"above (?:the )?(?:ground(?: level)?|grade|gl)|agl|sobre el (?:suelo|terreno)|uber gelande"
_DATUM = r"above (?:mean )?sea level|a ?m? ?s ?l|msl|aod|ahd|n[ag]vd ?\d*|ngf|u(?:ber)? nh?n|s n m"

_length = partial(Column, units=LENGTHS_M, may_be_metres=True)
_DIAMETER = _length(
    "diameter",
    "diameter (m)",
    pattern=f"(?!size|dimension)(?:{words.DIAMETER})",
    beside=f"{_TANK}|{words.INNER}|nominal",
    hint="radius",
)
_VOLUME = Column(
    "volume",
    "volume (m3)",
    pattern=r"v|vol|volumen?|capacity|capacidade?|capacite|inhalt|storage|size(?= \S)",
    beside=f"{_TANK}|size|nominal|net|usable|useful|working|effective|total|util",
    units=VOLUMES_M3,
    hint="size",
    whole_up_to=0.03,  # a little over a cubic foot
)
_FLOOR = _length(
    "floor elevation",
    "elevation (m)",
    pattern=rf"elevation|elev|el|rl|z|altitude|elevacion|cota|cote|sohlhohe|(?:{_FLOOR_WORDS}) level",
    beside=f"{_TANK}|{_FLOOR_WORDS}|{_DATUM}",
    hint="level|twl|floor",
    is_signed=True,
)
_RAISED = _length(
    "height above ground",
    "height above ground (m)",
    pattern=f"{_ABOVE_GROUND}|{_SUPPORT}|turmhohe",
    beside=f"{_TANK}|{_FLOOR_WORDS}|{_HEIGHT}|elevation",
)
_BARE_HEIGHT = _length("height", "height above ground (m)", pattern=f"{_HEIGHT}|h", beside=_FLOOR_WORDS)
# This one is never read. It is known so that it is left out without a warning.
_SHELL = _length("shell height", "shell height (m)", pattern=_HEIGHT, beside=f"{_TANK}|shell|wall|water")
_COST = cost_column(_TANK)
_LAYOUT = Layout(
    noun="tank",
    things=_TANK,
    example="diameter_m,elevation_m,cost",
    columns=(_DIAMETER, _VOLUME, _FLOOR, _RAISED, _BARE_HEIGHT, _SHELL, _COST),
    needs=((_DIAMETER, _VOLUME, _FLOOR, _RAISED, _BARE_HEIGHT), (_COST,)),
    most=MAX_TANKS,
)


def read_tank_list(path: Source, us_network: bool = False) -> OfferList[TankOffer]:
    """Read a tank list from a CSV file or an Excel workbook. `us_network` refuses lengths without a unit."""
    table = read_table(path, _LAYOUT, us_network)
    table.check_count(len(table.rows))
    heights = _height_column(table)
    offers = [_offer(table, row, heights) for row in table.rows]
    return table.offer_list(_with_merged_sizes(table, offers))


def _offer(table: HeadedTable, row: Row, heights: Column) -> TankOffer:
    diameter, volume, floor, height = (table.value(row, column) for column in (_DIAMETER, _VOLUME, _FLOOR, heights))
    if diameter is None and volume is None and floor is None and height is None:
        raise table.error(row, "the tank has no diameter, volume, elevation or height. Give one, or delete the row.")
    least, most = _DIAMETERS_M
    if diameter is not None and not least <= diameter <= most:
        raise table.error(row, f"the diameter is {diameter:g} m. Check its unit: a tank's is from {least} to {most} m.")
    if volume == 0:
        raise table.error(row, "the volume is 0. Give one above zero, or leave it blank.")
    if floor is not None and height is not None:
        table.notes.append(f"Where a tank has an elevation, that is used, and not '{table.title(heights)}'.")
        height = None
    if height is not None and heights is _BARE_HEIGHT:
        table.warnings.append(
            f"'{table.title(heights)}' is taken as the height of the floor above ground. "
            "Head it 'height above ground' if that is right, or 'shell height' if not."
        )
    return TankOffer(table.name(row), table.needed(row, _COST), diameter, volume, floor, height, row.number)


def _with_merged_sizes(table: HeadedTable, offers: list[TankOffer]) -> list[TankOffer]:
    """Return the offers, with a size carried down where it is written once for several floors.

    A blank size otherwise means the model's own. That cannot be meant if it would offer the same tank twice.
    """
    unsized = [(offer.floor_m, offer.height_m) for offer in offers if not _is_sized(offer)]
    has_all_floors = all(offer.floor_m is not None or offer.height_m is not None for offer in offers)
    if not (unsized and has_all_floors and _is_sized(offers[0])):
        return offers
    if len(set(unsized)) == len(unsized):
        table.warnings.append(
            "A tank with a blank size keeps the model's diameter. If the size above is meant, repeat it."
        )
        return offers
    table.notes.append("A blank size is taken from the row above.")
    filled: list[TankOffer] = []
    for offer in offers:
        if not _is_sized(offer):
            above = filled[-1]
            offer = offer._replace(
                name=offer.name or above.name, diameter_m=above.diameter_m, volume_m3=above.volume_m3
            )
        filled.append(offer)
    return filled


def _is_sized(offer: TankOffer) -> bool:
    return offer.diameter_m is not None or offer.volume_m3 is not None


def _height_column(table: HeadedTable) -> Column:
    """Return the column of heights above ground. A bare height is the shell's own if it fits most of the volumes."""
    if table.title(_RAISED) or not table.title(_BARE_HEIGHT):
        return _RAISED
    least, most = _SHARES_OF_SHELL
    fits = []
    for row in table.rows:
        diameter, volume, height = (table.value(row, column) for column in (_DIAMETER, _VOLUME, _BARE_HEIGHT))
        if diameter and volume and height:
            shell_m3 = math.pi / 4 * diameter**2 * height
            fits.append(least <= volume / shell_m3 <= most)
    if fits.count(True) <= fits.count(False):
        return _BARE_HEIGHT
    title = table.title(_BARE_HEIGHT)
    table.notes.append(f"'{title}' fits the diameters and volumes, so it is the shell's own height, and is not used.")
    return _RAISED
