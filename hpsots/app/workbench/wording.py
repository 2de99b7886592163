"""Reword a message for someone who has a form before them, and no command line."""

import re

from hpsots.app.workbench.fields import form

_COLUMN = re.compile(r'--column "([^"]*)=([^"]*)"')


def for_the_form(message: str) -> str:
    """Return a message with the titles of fields in place of flags, and of keys that are no plain words."""
    titles = {field["key"]: field["title"] for field in form(None)["fields"]}

    def title(found: re.Match[str]) -> str:
        key = found[0].removeprefix("--").replace("-", "_")
        return f"“{titles[key]}”" if key in titles else found[0]

    message = re.sub(r" \(--[a-z][^)]*\)", "", message)
    message = _COLUMN.sub(r"for \1, \2;", message).replace(";.", ".")
    message = message.replace(
        "In a problem file, the key for that is 'columns'.", f"Add that under “{titles['columns']}”."
    )
    return re.sub(r"(?<![\w./'-])(--[a-z-]+|[a-z]+(_[a-z]+)+)(?![\w'-]|\.\w)", title, message)
