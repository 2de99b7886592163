"""This module finds the worksheet, or the way to split a text file, that shows a price list."""

from hpsots.files.prices.blocks import MAX_ROWS_ABOVE, MAX_ROWS_BELOW, Block, SheetBlocks, is_figure
from hpsots.files.prices.columns import Renaming
from hpsots.files.prices.headings import Role
from hpsots.files.prices.sheets import MAX_ROWS, PriceSheet, read_sheets
from hpsots.model.errors import InputError
from hpsots.model.wording import listed


def find_list(data: bytes, label: str, renaming: Renaming) -> tuple[SheetBlocks, list[str]]:
    """Return the price list in a file, and notes on the columns renamed and the worksheets passed over.

    Raise InputError if there is no list, or several, or if the file goes past a limit.
    """
    sheets = []
    lists = []
    faulty = []
    for sheet in read_sheets(data, label):
        sheets.append(sheet)
        if sheet.delimiter and sheet.has_more_rows:  # another delimiter may join lines in quotes
            continue
        found = renaming.find_blocks(sheet, label)
        if sheet.delimiter == " " and not all(map(_lines_up, found.blocks)):
            continue
        if sheet.has_more_rows and found.blocks:
            raise _over_limit(sheet, label)
        if sheet.excess and (found.blocks or not sheet.delimiter):  # or else it may be the wrong delimiter
            raise _over_limit(sheet, label)
        if any(block.lists_a_size for block in found.blocks):
            lists.append(found)
            if sheet.delimiter:
                break
        elif any(is_figure(cell) for block in found.blocks for row in block.rows for cell in row.cells):
            faulty.append(found)  # reading it will name the fault
    # Beside a list with a column of sizes, a sheet of descriptions is most likely one of fittings.
    lists = [found for found in lists if any(block.description is None for block in found.blocks)] or lists
    if len(lists) > 1:
        names = ", ".join(found.sheet.name for found in lists)
        raise InputError(f"{label} has price lists on several sheets ({names}). Keep one.")
    if not lists and not faulty:
        over = [sheet for sheet in sheets if (sheet.excess and sheet.delimiter != " ") or sheet.has_more_rows]
        raise _over_limit(over[0], label) if over else renaming.no_headings(label, sheets)
    found = (lists or faulty)[0]
    notes = renaming.notes(found, label)
    return found, notes + sheets_passed_over(sheets, found.sheet)


def sheets_passed_over(sheets: list[PriceSheet], read: PriceSheet) -> list[str]:
    """Return a note that names the other worksheets that may hold prices, if there are any."""
    others = [_named(sheet) for sheet in sheets if sheet.name != read.name and _may_hold_prices(sheet)]
    return [f"Only the worksheet '{read.name}' is read, and not {listed(others)}."] if others else []


def _lines_up(block: Block) -> bool:
    """Return whether the first row has a cell for each heading. Headings that are split at their spaces do not."""
    return all(sum(cell != "" for cell in row.cells) == sum(map(bool, block.titles)) for row in block.rows[:1])


def _over_limit(sheet: PriceSheet, label: str) -> InputError:
    place = f"{label}, worksheet '{sheet.name}'" if sheet.name else label
    too_long = (
        f"there are too many rows; the limit is {MAX_ROWS_BELOW:,} below the headings and {MAX_ROWS_ABOVE} above, "
        f"or {MAX_ROWS:,} rows with the empty ones"
    )
    return InputError(f"{place}: {sheet.excess or too_long}. Delete what is not part of the price list.")


def _may_hold_prices(sheet: PriceSheet) -> bool:
    return sheet.is_hidden or any(is_figure(cell) for row in sheet.rows for cell in row.cells)


def _named(sheet: PriceSheet) -> str:
    return f"'{sheet.name}' (hidden)" if sheet.is_hidden else f"'{sheet.name}'"


def sizes_above(found: SheetBlocks) -> list[str]:
    """Return a warning of any sizes above the first headings. They may be a block whose headings are not understood."""
    first = found.blocks[0]
    rows = [row for row in found.preamble if first.has_figure(row, Role.DIAMETER) and first.has_figure(row, Role.PRICE)]
    numbers = listed([str(row.number) for row in rows])
    return [f"These rows look like sizes, but are above the headings, and are not read: {numbers}."] if rows else []
