"""This module holds the vocabulary of price lists, as patterns for text that `plain` has prepared."""

import re
import unicodedata
from functools import lru_cache

from hpsots.model.units import FOOT_M, INCH_MM

_PRICE_STEMS = "cost|price|custo|preco|precio|prix|cout|preis|kost|prezzo|prijs|cena|valor"
PRICE = rf"\w*(?:{_PRICE_STEMS})\w*|rates?|pris"
PRICE_ALONE = rf"(?:einheits|einzel|listen|unit|pipe)?(?:{_PRICE_STEMS})(?:s|en|e|o)?|rates?|pris"  # no other meaning
ROUGHNESS = r"\w*(?:rough|rugos|rauh|rauig|scabr|hazen|manning)\w*|h ?w"
DIAMETER = r"diam(?:eters?|etres?|etros?)?|diams|dia|durchm(?:esser)?|sizes?|srednica|dimensions?|d|[ø⌀φ]"
INNER = r"int|intern(?:al|[aeo]|y)?|interi(?:or|eur)|inner|inside|bore|id|di|innen|binnen|inre|wewn(?:etrzna)?|lichte"
OUTSIDE = (
    r"ext|extern(?:al|[aeo]|y)?|exteri(?:or|eur)|estern[oa]|outer|outside|od|aussen|buiten|ytter|zewn(?:etrzna)?|da"
)
NOMINAL = r"nom|nominal(?:e|na)?|dn|nd|nb|nps|nennweite|nenn|nw"
WALL = (
    r"wall|thickness|thk|wand(?:dicke|starke|dikte)?|espesor|espessura|epaisseur|spessore|grubosc|pared|parede|scianki"
)
SDR = r"sdr|dr|(?:standard )?dimension ratio"
LENGTH = r"lengths?|\w*lange|lengte|longueur|longitud|largo|comprimento|lunghezza|dlugosc"
UNIT = r"units?|uom|per|unit of measure|einheit|me|unidade?|und?|unite|unita|eenheid"
QUANTITY = r"quantity|qty|menge|cantidad|quantidade|quantite|quantita"
TOTAL = r"(?:grand |sub ?)?(?:total[es]?|totaal)|sum|summe|suma|soma|somme|gesamt(?:summe)?|razem|average|mean"
PIECE = (
    r"each|ea|pieces?|pcs?|pipes?|lengths?|sticks?|joints?|bars?|rolls?|coils?|nos?|stuck|stk|stange|ring|barras?"
    r"|barre|tubos?|tube|peca|pieza|rollo|rolo|stuk|szt"
)
WEIGHT = r"kgs?|t|mt|tons?|tonnes?|lbs?|pounds?"
OTHER_UNITS = r"sets?|pairs?|jobs?|lots?|items?|units?|numbers?|l ?s|sum|cu ?m|m3|sq ?m|m2|cy|hours?|days?"
MATERIAL = r"materi[ae]l[es]?|materiau|materiaal|werkstoff"
NAME = (
    r"items?|descri\w+|particulars|produ[ck]?t\w*|arti[ck]\w+|code|codigo|sku|part|ref|reference|name|nome|nombre"
    r"|designation|bezeichnung|omschrijving|type|pipe|id"
)
DITTO = r'["〃]+|do|ditto|idem'
IGNORE = "ignore"  # the heading of a column that is not to be read

NUMBER = r"\d+(?:[.,]\d+)?"
RATING = r"pn|pfa|mop|rating|rated|pressures?|pressao|presion|pression|\w*druck\w*|class|classe|clase|klasse"
NOT_A_RATING = (
    r"(?:hydro)?test\w*|proof|burst\w*|surge|stress|strength|stiffness|yield|tensile|mrs|hd[bs]|sigma|σ|prufdruck"
)
# By the name to show: the spellings, and the size in Pa. The technical atmosphere, at or ata, is 1 kg/cm2.
PRESSURE_UNITS = {
    "bar": (r"bars?|бар", 1e5),
    "psi": (r"psig?|lbf?s? ?/ ?(?:in2|sq ?in)", 6894.757),
    "kPa": (r"k ?pa|к ?па", 1e3),
    "MPa": (r"m ?pa|n ?/ ?mm2|м ?па", 1e6),
    "atm": (r"atms?|atmos\w*|атм", 101325.0),
    "kg/cm2": (r"k[gp] ?[fs]? ?(?:/|per) ?(?:cm ?\^?2|sq ?cm|cm ?sq)|kgf|ksc|кгс? ?/ ?см2|at[aeu]|at(?! ?\w)", 98066.5),
    "m head": (r"m ?c ?a|mwc|m ?ws|m ?h2o|m head", 9806.65),
}
PRESSURE_UNIT = rf"(?:{'|'.join(pattern for pattern, _ in PRESSURE_UNITS.values())})(?![^\W\d])"
PRESSURE = rf"(?<![a-z])pn ?{NUMBER}(?: ?{PRESSURE_UNIT})?|(?<![\d.,]){NUMBER} ?{PRESSURE_UNIT}"
CLASS = rf"(?:class )?(?:{PRESSURE})|s?dr ?{NUMBER}"
MATERIALS = {
    "PE": r"(?:[hml]d)?pe(?: ?\d+)?|pead|pehd|polyethylene",
    "PVC": r"[ucom]?pvc[uo]?|c ?90[059]",
    "PP": r"pp|ppr|polypropylene",
    "iron": r"ductile|iron|di(?= pipes?| k ?\d)|d i|ci|c i",
    "steel": r"steel|galvani[sz]ed|gi|g i|ms|m s",
    "concrete": r"(?:concrete|cement|ac|a c)(?= (?:pressure )?pipes?)|rcc|r c c|psc|asbestos",
    "GRP": r"grp|frp",
    "copper": r"copper",
}
PLASTICS = "PE", "PVC", "PP"
# Metric plastic pipe is named by its outside diameter (ISO 161-1); iron and steel by about their bore.
PLASTIC_ONLY_MM = {63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710}
PLASTIC_MM = PLASTIC_ONLY_MM | {16, 20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800, 900, 1000, 1200, 1400, 1600}
NUMBERED = r"pn|sn|c|k|class|cl|sch|schedule|series|s?dr|en|iso|is|din|awwa"
# Materials, classes, standards and years: they name the product, and change nothing about the number.
PRODUCT = (
    rf"{CLASS}|(?:pe|{NUMBERED}) ?{NUMBER}|(?:19|20)\d\d(?:/\d{{2,4}})?"
    r"|[uco]?pvc(?: ?[uo])?|[hml]dpe|pe|pead|pp|grp|steel|ductile|cast|iron|concrete|ips|dips|cts"
)
# In free text, these numbers are no sizes. "PE 110" is one, as is the 80 of "c) 80 mm".
CLASS_OR_STANDARD = (
    rf"(?:class )?(?:{PRESSURE})|(?<![a-z])(?:(?:hd|md)?pe ?(?:63|80|100)|(?:{NUMBERED}|bs|astm [a-z]) ?{NUMBER})"
    r"(?![.,]?\d| ?(?:mm|cm|inch|dia|od|nb)\b| ?[x\"]|/(?:2|4|8|16)\b(?! ?bar))"
)
PIPE = r"pipes?|piping|pipelines?|mains?|tubes?|tubing|tub[oi]s?|tuberia|tuyau|\w*rohre?|buis"
FITTING = (
    r"fittings?|specials?|valves?|bends?|elbows?|tees?|cross(?:es)?|reducers?|tapers?|coupl(?:er|ing)s?|collars?"
    r"|unions?|sockets?(?! (?:and )?spigot)|flanges?|adapt[eo]rs?|caps?|plugs?|saddles?|ferrules?|hydrants?|stubs?"
    r"|(?:water|flow) ?meters?|nipples?|gaskets?|clamps?|chambers?|manholes?|strainers?|accessories"
)
OTHER_WORK = (
    r"excavat\w+|earthworks?|trenching|backfill\w*|refill\w*|bedding|dismantl\w+|remov\w+|reinstat\w+|restor\w+|tape"
    r"|extra(?= for| over)|deduct\w*|(?:cutting|painting|disinfect\w+|carriage|transport\w*)(?= of| charges)"
    r"|^testing(?! and)|laying (?:charges|only)|labou?r (?:charges|only)"
)
# Words that say nothing of a unit, or of which diameter is meant.
FILLER = (
    r"the|of|in|and|or|for|new|pipes?|pipeline|mains?|tubes?|tub[oi]s?|tuberia|tubulacao|tuyau|conduite|rohre?|buis"
    r"|de|do|da|du|del|des|en|em|im|avg|average|mean|medio|moyen|min|minimum|approx|actual|commercial|comercial"
    r"|standard|available|candidate|hydraulic|effective|weite|rury"
)
PRICE_FILLER = (
    r"unit|unitari[oa]|unitaire|net|netto|gross|brutto|list|total|supply|lay|laid|laying|install(?:ed|ation)?"
    r"|materials?|capital|construction|(?:in|ex)(?:cl?|cluding)?|with|without|vat|tax|gst|iva|tva|mwst|ht|ttc"
)

DIAMETER_UNITS_MM = {
    r"mm|mill?im\w+": 1.0,
    r"cm|centim\w+": 10.0,
    r"m|metres?|meters?": 1000.0,
    r"ft|feet": 1000 * FOOT_M,
    r"inch|inches|ins|pol|polegadas?|pulg\w*|pouces?|zoll|\"": INCH_MM,
}
ROUGHNESS_UNITS_MM = DIAMETER_UNITS_MM | {r"millif\w+|mft": FOOT_M, r"[uμ]m|micro\w+": 0.001}
LENGTH_UNITS_M = {
    r"km|kilomet\w+": 1000.0,
    r"m|m1|ml|lm|lfm|mb|rm|r ?mtr?|r m|mtrs?|metres?|meters?|metros?|metri": 1.0,
    r"ft|l ?f|rft|foot|feet": FOOT_M,
    r"yds?|yards?": 3 * FOOT_M,
    r"mi|miles?": 5280 * FOOT_M,
}
SCALES = {r"thousands?|tsd|teur|k|x ?1[ ,.]?000|' ?000s?|000s": 1e3, r"millions?|mio": 1e6, r"lakhs?": 1e5}
IN_A_SCALE = r"in (?:\S+ )?(?:thousands?|millions?|lakhs?|cents|pence|' ?000s?)"  # as a title may say of the prices
# These change the amount as well, but differently from place to place.
UNCERTAIN_SCALES = (
    r"cents?|centavos?|ct|pence|p|paise|hundreds?|tens|dozens?|mil|miles de|mille|milliers?|milhares|tausend|tys"
    r"|millones|milhoes|mn|bn|billions?|crores?|lacs?|¢|%|percent|index|factor|annual|yearly|year|month|monthly"
)

_CODES = (
    "EUR USD GBP BRL CHF AUD CAD INR CNY JPY MXN ZAR SEK NOK PLN DKK CZK HUF RON BGN TRY RUB UAH NZD SGD HKD MYR IDR "
    "PHP THB VND KRW PKR BDT LKR NPR AED SAR QAR EGP MAD DZD TND ILS IRR KES TZS UGX NGN GHS ETB XOF "
    "ARS CLP COP PEN RMB"
)
_NAMES = r"euros?|dollars?|rupees?|reais|pesos?|yuan|rs|kr|kc|zł|zl|fr|fcfa|ksh|tk|rp|lei|tl"
CURRENCY = rf"r\$|(?:us|au|ca|nz|[ac])? ?\$|[€£¥₹₩₺₽₦₱]|{'|'.join(_CODES.lower().split())}|{_NAMES}"
_SAME_CURRENCY = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "₹": "INR", "Rs": "INR", "R$": "BRL"}
_SAME_CURRENCY |= dict.fromkeys(("USD", "AUD", "CAD", "NZD", "MXN"), "$")
_LETTER = r"[^\W\d_øφ]"  # those two are signs for a diameter
# Compounds that are taken apart, as in Innendurchmesser.
_COMPOUND = re.compile(r"(innen|aussen|nenn|rohr|binnen|buiten|ytter|inner|pipe)(?=durchm|diam|innen|aussen)")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Return the text in lower case, without accents or brackets, and with inch marks and abbreviations in one form."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = re.sub("[″”“]|''|′′|’’", '"', text).replace("’", "'")
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = text.casefold()
    text = re.sub(r"\b([ion])[./] ?([db])\b", r"\1\2", text)  # I.D., O/D, N.B.
    text = re.sub(r"\bw/o?\b|\bw/ ", " with ", _COMPOUND.sub(r"\1 ", text))
    return " ".join(re.sub(r"[_()\[\]{}:;*=&+–—-]|(?<!\d)[.,]|[.,](?!\d)", " ", text).split())


def whole(pattern: str) -> str:
    """Make a pattern match only whole words. Signs such as € and ø need no space beside them, nor do digits before."""
    start = rf"(?:(?<!{_LETTER})|(?!{_LETTER}))"
    end = rf"(?:(?!{_LETTER}|\d)|(?<!{_LETTER}|\d))"
    return f"{start}(?:{pattern}){end}"


class Phrase:
    """A Phrase is a heading or a cell, from which known words are taken until only the rest is left."""

    def __init__(self, text: str) -> None:
        self.rest = plain(text)

    def has(self, pattern: str) -> bool:
        """Return whether the rest holds the pattern as a word of its own."""
        return bool(re.search(whole(pattern), self.rest))

    def take(self, pattern: str) -> list[re.Match[str]]:
        """Remove the pattern wherever it is a word of its own, and return those matches."""
        found = list(re.finditer(whole(pattern), self.rest))
        self.rest = " ".join(re.sub(whole(pattern), " ", self.rest).split())
        return found

    def take_values(self, values: dict[str, float]) -> set[float]:
        """Take each pattern, and return the values of those that were there."""
        return {value for pattern, value in values.items() if self.take(pattern)}

    def take_currency(self) -> str:
        """Take every currency, and return the first as it is to be shown, or an empty string if there is none."""
        signs = [match[0].strip() for match in self.take(CURRENCY)]
        if not signs:
            return ""
        if signs[0] == "rs":
            return "Rs"
        return "$" if signs[0].endswith("$") and signs[0] != "r$" else signs[0].upper()


def same_currency(sign: str) -> str:
    """Return one name for all the ways to write a currency."""
    return _SAME_CURRENCY.get(sign, sign)
