"""This module rewrites a schedule of rates, or a supplier's table, as plain blocks: one size, wall and price a row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from hpsots.files.prices import words
from hpsots.files.prices.blocks import MAX_ROWS_BELOW, Block, is_figure, is_total
from hpsots.files.prices.classes import read_class
from hpsots.files.prices.dimensions import Dimensions, ItemKind, item_kind, read_dimensions
from hpsots.files.prices.headings import DiameterWords, Kind, NotUnderstood, Role, read_price, try_diameter
from hpsots.files.prices.sheets import Row
from hpsots.files.prices.words import Phrase, plain
from hpsots.model.errors import InputError
from hpsots.model.units import INCH_MM

_STOCK_LENGTHS = {"3", "4", "5", "5.8", "5,8", "6", "12"}  # in m; "110 x 6" may mean one of these
_LONGEST_ITEM = 60  # characters; a longer row with a size, but no unit or price, is a parent
_NOT_OFFERED = r"[-–—−_./ ]*|n ?[/.]? ?a\.?|nil|x"
_DITTO = f"(?:{words.DITTO})?"  # or nothing at all


def plain_blocks(block: Block) -> list[Block]:
    """Rewrite a block as plain blocks. Rows keep their numbers, so one row may be in several blocks."""
    return [part for one_class in _by_class(block) for part in _with_plain_sizes(_only_pipes(one_class))]


def is_doubtful(block: Block, row: Row) -> bool:
    """Return whether a row that is left out has a size and may be priced by length, and so could be a pipe."""
    return _is_per_length(block, row) is not False and bool(read_dimensions(block.name(row)).size)


def _by_class(block: Block) -> list[Block]:
    """Return a block for each class that has a price column, with the columns of the other classes ignored."""
    said = [read_class(title)._replace(doubts=()) for title in block.titles]
    priced = [at for at in block.columns(Role.PRICE) if any(row.text(at) for row in block.rows)]
    classes = {said[at]: at for at in block.columns(Role.PRICE) if said[at].ratings or said[at].ratios}
    if len(classes) < 2:
        return [block]
    # A class's merged heading may seem to run on over the columns to its right, such as the unit.
    is_shared = [
        (role not in (None, Role.PRICE, Role.WALL) and block.roles.count(role) == 1) or not said[at].marks
        for at, role in enumerate(block.roles)
    ]
    offers = {row.number: [at for at in priced if _is_offered(row, at)] for row in block.rows if block.is_a_size(row)}
    if sum(map(len, offers.values())) > MAX_ROWS_BELOW:
        raise InputError(
            f"{block.label} has too many prices in its columns of classes; the limit is {MAX_ROWS_BELOW:,}."
        )
    for row in block.rows:
        is_among_sizes = row.number not in offers and row.number < max(offers, default=0)
        if is_among_sizes and any(said[at].marks and read_class(row.text(at)).marks for at in range(1, len(said))):
            raise block.error(row, "this seems to change the classes of the columns. Repeat the whole headings.")
    blocks = []
    for pipe_class, price_column in classes.items():
        own = {at for at in range(len(said)) if is_shared[at] or said[at].is_within(pipe_class)}
        own |= {at for at in priced if said[at] not in classes}  # a rival that must not pass unseen
        own -= {at for at in priced if said[at] in classes and said[at] != pipe_class}
        one_class = block.ignoring(set(range(len(said))) - own)
        # A size that no class offers is kept, to be refused for its missing price.
        rows = [row for row in block.rows if not offers.get(row.number) or own.intersection(offers[row.number])]
        blocks.append(replace(one_class, rows=rows, class_title=block.titles[price_column]))
    return blocks


def _is_offered(row: Row, column: int) -> bool:
    return not re.fullmatch(_NOT_OFFERED, row.text(column), re.IGNORECASE)


def _only_pipes(block: Block) -> Block:
    """Return the block without its fittings and other work, or the sub-headings that stand over nothing else."""
    rows: list[Row] = []
    left_out: list[Row] = []
    above: list[Row] = []
    of_parent = None
    for are_items, run in groupby(_with_units(block), partial(_is_an_item, block)):
        if not are_items:
            above = list(run)
            for row in above:
                text = " ".join(row.texts)
                of_parent = item_kind(text) or (None if read_class(text).materials else of_parent)
            continue
        pipes: list[Row] = []
        named = of_parent
        for row in run:
            name = block.name(row)
            inherited = of_parent if read_class(name).materials else named
            named = item_kind(name) or (inherited if _is_bare(name) else None)
            (pipes if is_total(row) or _is_a_pipe(block, row, named) else left_out).append(row)
        for row in above:
            if pipes or block.is_a_size(row) or item_kind(" ".join(row.texts)) is ItemKind.PIPE:
                rows.append(row)
        rows += pipes
        above = []
    return replace(block, rows=rows + above, left_out=list(filter(block.is_priced, left_out)))


def _is_an_item(block: Block, row: Row) -> bool:
    """Return whether a row has a price, or is a description that seems to have lost its price."""
    if block.is_priced(row):
        return True
    if block.description is None:
        return False
    text = row.text(block.description)
    looks_priced = any(row.text(at) for at in block.columns(Role.PRICE) + block.columns(Role.UNIT))
    return bool(read_dimensions(text).size) and (looks_priced or len(text) <= _LONGEST_ITEM)


def _with_units(block: Block) -> Iterator[Row]:
    """Yield the rows with their units filled in. A schedule may give one only in a parent row or the first of a run."""
    columns = block.columns(Role.UNIT)
    unit = ""
    for row in block.rows:
        if len(columns) == 1 and block.description is not None:
            (at,) = columns
            if not re.fullmatch(_DITTO, plain(row.text(at))) or (
                not block.is_priced(row) and item_kind(" ".join(row.texts))
            ):
                unit = row.text(at)
            elif block.is_priced(row):
                row = row.with_cell(at, unit)
        yield row


def _is_bare(name: str) -> bool:
    """Return whether a name gives only a size or a class, as "b) 110 mm dia" does, and so continues the row above."""
    found = read_dimensions(name)
    phrase = Phrase(found.rest)
    phrase.take(f"{words.FILLER}|{words.DIAMETER}|{_DITTO}|{words.PRODUCT}|class|[a-z]|[ivx]+|\\d+")
    return not phrase.rest and bool(re.search(r"\d", name) or read_class(name).grades)


def _is_a_pipe(block: Block, row: Row, named: ItemKind | None) -> bool:
    """Return whether a row is a pipe, or is meant as one: a pipe that cannot be read must be refused, not left out."""
    per_length = _is_per_length(block, row)
    if block.description is None:
        is_reducer = any(read_dimensions(row.text(at)).sizes_named > 1 for at in block.columns(Role.DIAMETER))
        return per_length is not False or not (named is ItemKind.FITTING or is_reducer)
    if named is ItemKind.FITTING:
        name = block.name(row)
        return bool(per_length) and (not item_kind(name) or Phrase(name).has(words.PIPE))  # as "socket end pipe" is
    if named:
        return named is ItemKind.PIPE
    found = read_dimensions(row.text(block.description))
    if per_length is False:
        return bool(found.size and (found.length or any(row.text(at) for at in block.columns(Role.LENGTH))))
    return bool(found.sizes_named or read_class(block.name(row)).marks or re.search(r"\d\d", found.rest))


def _is_per_length(block: Block, row: Row) -> bool | None:
    """Return whether a row is priced by length, going by its unit or else by the heading "price each".

    Return None where neither says, or the unit is unknown.
    """
    for at in block.columns(Role.UNIT):
        unit = Phrase(row.text(at))
        if unit.has(f"{words.PIECE}|{words.WEIGHT}|{words.OTHER_UNITS}"):
            return False
        if unit.has("|".join(words.LENGTH_UNITS_M)):
            return True
    try:
        return False if all(read_price(block.titles[at]).per_piece for at in block.columns(Role.PRICE)) else None
    except NotUnderstood:
        return None


def _with_plain_sizes(block: Block) -> list[Block]:
    """Add columns for what the descriptions or sizes hold. Sizes with and without a wall go into separate blocks."""
    if block.description is not None:
        heading = DiameterWords(Kind.UNSAID, None)
        found = _described(block, block.description)
        block = block.with_column("as above", _dittos(block, block.description)).with_column("size", {}, Role.DIAMETER)
        (column,) = block.columns(Role.DIAMETER)
    elif chosen := _column_to_rewrite(block):
        column, heading, found = chosen
        block = block.with_column("item", {row.number: row.cell(column) for row in block.rows if row.number in found})
    else:
        return [block]
    walls = {dimensions.wall for dimensions in found.values() if dimensions.wall}
    if len(walls) == 1 and walls <= _STOCK_LENGTHS and heading.kind is not Kind.OUTSIDE:
        row = next(row for row in block.rows if row.number in found and found[row.number].wall)
        raise block.error(row, f"the {min(walls)} after the size may be a wall or a length. Add mm or m to it.")
    sizes = {number: _size_cell(dimensions, heading) for number, dimensions in found.items()}
    block = replace(block, rows=[row.with_cell(column, sizes.get(row.number, row.cell(column))) for row in block.rows])
    if not block.filled(Role.LENGTH):
        block = block.with_column("length", {number: found[number].length for number in found}, Role.LENGTH)
    if not walls or block.filled(Role.WALL):
        return [block]
    with_wall = {number: found[number].wall for number in found if found[number].wall}
    others = [row for row in block.rows if row.number not in with_wall]
    rows = [row for row in block.rows if row.number in with_wall or not block.is_a_size(row)]
    return [replace(block, rows=rows).with_column("wall", with_wall, Role.WALL), replace(block, rows=others)]


def _size_cell(found: Dimensions, heading: DiameterWords) -> str:
    """Return a size as a plain cell.

    A metric size by its wall is an outside diameter, unless it is said to be another. One in inches is nominal.
    """
    is_in_inches = heading.unit_mm == INCH_MM or Phrase(found.size).has('in|inch|inches|"')
    is_unsaid = heading.kind is Kind.UNSAID and found.size[:1].isdigit()
    return f"OD {found.size}" if found.wall and is_unsaid and not is_in_inches else found.size


def _described(block: Block, column: int) -> dict[int, Dimensions]:
    """Return the dimensions of each row that is meant as a size.

    A parent may give the size, and the rows below it the classes.
    """
    found = {}
    parent = Dimensions()
    for row, below in zip(block.rows, [*block.rows[1:], None], strict=False):
        text = row.text(column)
        dimensions = read_dimensions(text)
        if not block.is_priced(row):
            parent = dimensions
            is_parent = below and block.is_priced(below) and not read_dimensions(below.text(column)).sizes_named
            if _is_an_item(block, row) and not is_parent:
                found[row.number] = dimensions  # to be refused for its missing price
        elif not is_total(row):
            if not dimensions.sizes_named and _is_bare(text) and read_class(text).marks:
                dimensions = parent
            if not dimensions.size:
                fault = "names several sizes" if dimensions.sizes_named else "names no size"
                raise block.error(row, f"'{text}' {fault}. Give one, as in '110 mm', or delete the row.")
            found[row.number] = dimensions._replace(length=dimensions.length or parent.length)
    return found


def _dittos(block: Block, column: int) -> dict[int, str]:
    """Return, by row, the description that "Ditto 160 mm" takes its class from, unless it names a class of its own."""
    found = {}
    above = ""
    for row in block.rows:
        text = row.text(column)
        if not Phrase(text).has("ditto|idem|^do"):
            above = text if block.is_priced(row) else ""
        elif not read_class(text).marks:
            found[row.number] = above
        else:
            above = text
    return found


def _column_to_rewrite(block: Block) -> tuple[int, DiameterWords, dict[int, Dimensions]] | None:
    """Return the column whose sizes are more than a number, its heading's words, and their dimensions by row."""
    columns = [at for at in block.columns(Role.DIAMETER) if any(row.text(at) for row in block.rows)]
    headings = {at: said for at in columns if (said := try_diameter(block.titles[at]))}
    has_bores = any(said.kind is Kind.INNER for said in headings.values())
    if len(columns) > 1 and (has_bores or block.filled(Role.WALL) or block.filled(Role.SDR)):
        return None
    for column, heading in headings.items():
        found = {}
        for row in block.rows:
            dimensions = read_dimensions(row.text(column), is_a_size=True)
            if is_figure(row.cell(column)):  # its wall may be in its name
                named = read_dimensions(block.name(row))
                is_same = re.findall(words.NUMBER, named.size) == re.findall(words.NUMBER, row.text(column))
                if named.wall and is_same and len(columns) == 1 and not (has_bores or block.filled(Role.SDR)):
                    found[row.number] = named
            elif dimensions.size and try_diameter(dimensions.rest) and block.is_a_size(row):
                found[row.number] = dimensions
        if found:
            return column, heading, found
    return None
