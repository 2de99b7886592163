"""File names made from users' text."""

import re


def safe_name(name: str) -> str:
    """A file name that any system accepts."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]|^[. ]', "_", name).encode()[:180].decode(errors="ignore") or "network"
