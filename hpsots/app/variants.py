"""Find the variants of a results folder by their names."""

from hpsots.model.errors import InputError
from hpsots.model.portable import PortableDesign
from hpsots.model.wording import listed
from hpsots.store.analyses import read_analyses
from hpsots.store.folder import Folder
from hpsots.store.reader import Store

_LONGEST_NAME = 80  # characters; it heads a column of the report


def check_variant_name(name: str) -> None:
    """Raise InputError unless the name is one short line."""
    if not isinstance(name, str) or len(name) > _LONGEST_NAME or not name.isprintable():
        raise InputError(f"A variant's name must be one line of text, of at most {_LONGEST_NAME} characters.")


def design_of_variant(folder: Folder, wanted: str) -> PortableDesign:
    """Return the design of the latest variant with this name, or else of the one with this number."""
    designs = [analysis for analysis in read_analyses(Store(folder)) if not analysis.is_check]
    found = [one for one in designs if one.variant == wanted] or [one for one in designs if str(one.number) == wanted]
    if not found:
        known = [f"{one.number} ({one.variant})" if one.variant else str(one.number) for one in designs]
        raise InputError(
            f"{folder.label} has no design that is called or numbered {wanted}. It has {listed(known) or 'none'}."
        )
    if found[-1].design is None:
        raise InputError(f"Variant {wanted} is from an earlier hpsots. Run its command again, which repeats no search.")
    return found[-1].design
