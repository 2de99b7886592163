"""Word messages for someone who has a form before them, and no command line."""

import re
from contextlib import suppress
from functools import cache

from hpsots.app.workbench.drafts import Draft
from hpsots.app.workbench.fields import form
from hpsots.files.yaml.reader import keys_in
from hpsots.model.errors import InputError
from hpsots.model.wording import listed

_COLUMN = re.compile(r'--column "([^"]*)=([^"]*)"')
_FEW = 3  # names, in the words for a step


@cache
def _titles() -> dict[str, str]:
    return {field["key"]: field["title"] for field in form(None)["fields"]}


def for_the_form(message: str) -> str:
    """Return a message with the titles of fields in place of flags, and of keys that are no plain words."""
    titles = _titles()

    def title(found: re.Match[str]) -> str:
        key = found[0].removeprefix("--").replace("-", "_")
        return f"“{titles[key]}”" if key in titles else found[0]

    message = re.sub(r" \(--[a-z][^)]*\)", "", message)
    message = message.replace("give --at 0", f"give 0 under “{titles['at']}”")
    message = _COLUMN.sub(r"for \1, \2;", message).replace(";.", ".")
    message = message.replace(
        "In a problem file, the key for that is 'columns'.", f"Add that under “{titles['columns']}”."
    )
    return re.sub(r"(?<![\w./'-])(--[a-z-]+|[a-z]+(_[a-z]+)+)(?![\w'-]|\.\w)", title, message)


def step_between(one: Draft, other: Draft | None) -> str:
    """Return in a few words what differs between two drafts; nothing if there is no other."""
    if other is None:
        return ""
    if one.file != other.file:
        return "the problem file that is open"
    if one.variant != other.variant:
        return "the design that is shown"
    if pipes := [name for name in one.edits | other.edits if one.edits.get(name) != other.edits.get(name)]:
        return f"the size of {listed(pipes, _FEW)}"
    with suppress(InputError):
        first, second = (keys_in(own.text, own.file) for own in (one, other))
        if keys := [key for key in first | second if first.get(key) != second.get(key)]:
            return listed([f"“{_titles().get(key, key)}”" for key in keys], _FEW)
    return "the text of the problem file"
