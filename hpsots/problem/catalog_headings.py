"""What the headings of a price list say: which column is which, and in what unit."""

import re
import unicodedata

from hpsots.problem.units import FOOT_M, INCH_MM

# Tried in this order, so that "price per size" is a price.
_ROLES = {
    "price": r"cost|price|\brate\b|custo|preco|precio|prix|cout|preis|kost|prezzo|prijs|\bpris\b|cena|valor",
    "roughness": r"rough|rugos|rauh|rauig|scabr|hazen|manning|\bh ?w\b|^(c|n|k|ks)( factor| value| mm)?$",
    "diameter": r"diam|\bdia\b|durchm|\bsizes?\b|\bdn\b|\bbore\b|nennweite|srednica|[ø⌀]|^(d|di|id|od)\b.*\b(mm|in)$",
}
_INNER = r"\b(int|intern\w*|interi\w+|inner|inside|bore|id|di)\b|innen"
_DIAMETER_UNITS_MM = {
    r"\bmm\b|millim": 1.0,
    r"\bcm\b|centim": 10.0,
    r"\b(m|metres?|meters?)\b": 1000.0,
    r"\b(ft|feet)\b": 1000 * FOOT_M,
    r"\b(in|inch|inches|pol|pulg\w*|zoll)\b|[\"″”]": INCH_MM,
}
_LENGTH_UNITS_M = {
    r"km|kilomet\w+": 1000.0,
    r"m|ml|lm|lfm|metres?|meters?|metros?": 1.0,
    r"ft|lf|foot|feet": FOOT_M,
    r"yd|yards?": 3 * FOOT_M,
    r"mi|miles?": 5280 * FOOT_M,
}
_CURRENCY = r"R\$|[$€£¥₹]|(?<![A-Za-z])(EUR|USD|GBP|BRL|CHF|AUD|CAD|INR|CNY|JPY|MXN|ZAR|SEK|NOK|PLN)(?![A-Za-z])"


def _plain(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[_()\[\],:-]|\.(?!\d)", " ", letters.lower()).split())


def role(heading: str) -> str | None:
    plain = _plain(heading)
    named = next((name for name, pattern in _ROLES.items() if re.search(pattern, plain)), None)
    return named or ("price" if currency(heading) and priced_length_m(heading) else None)


def is_inner(heading: str) -> bool:
    return bool(re.search(_INNER, _plain(heading)))


def diameter_unit_mm(words: str) -> float | None:
    """Inches come last, since "in" may be the preposition, as in "diameter in mm"."""
    return next((size for unit, size in _DIAMETER_UNITS_MM.items() if re.search(unit, _plain(words))), None)


def priced_length_m(words: str) -> float | None:
    """The length that a price buys: 1 for "EUR/m", 30.48 for "per 100 ft"."""
    for unit, metres in _LENGTH_UNITS_M.items():
        if match := re.search(rf"(?:(?<![\d.])([1-9]\d{{0,3}}(?:\.\d+)?) ?|\b)(?:{unit})\b", _plain(words)):
            return metres * float(match[1] or 1)
    return None


def prices_something_else(words: str) -> bool:
    return bool(re.search(r"(per |/ ?)(kg|t|ton\w*|piece|pc|pipe|length|roll|coil)\b|\beach\b", _plain(words)))


def in_millifeet(words: str) -> bool:
    return bool(re.search(r"millif|\bmft\b", _plain(words)))


def currency(words: str) -> str:
    match = re.search(_CURRENCY, words, re.IGNORECASE)
    return match[0].upper() if match else ""
