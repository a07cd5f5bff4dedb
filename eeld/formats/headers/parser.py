"""Parses a header into its field or its letter, its unit and its power of ten."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from eeld.formats.cells.measures import HEAT, MASS, MONEY, Measure, parse_measure
from eeld.formats.cells.numbers import TEN_TO, tidy
from eeld.formats.headers.gases import gas_in
from eeld.formats.headers.meanings import EM, MEANINGS, TERM

COST, EMISSION = "cost", "em"
_PATTERNS = {name: re.compile(meaning.spelling) for name, meaning in MEANINGS.items()}
_GREEK = {
    "α": "alpha|alfa", "β": "beta", "γ": "gamma|gama", "δ": "delta", "ε": "epsilon|varepsilon|eps", "ζ": "zeta",
    "η": "eta", "λ": "lambda|lamda", "μ": "mu", "ξ": "xi|ksi", "ρ": "rho", "τ": "tau", "ω": "omega",
}  # fmt: skip
_ROLE = f"(?:cost|fuelcost|fuel|valve|valvepoint|{EM})"
_LETTER = re.compile(
    f"(?P<before>{_ROLE})?{TERM}(?P<letter>{'|'.join(f'{sign}|{names}' for sign, names in _GREEK.items())}"
    f"|[a-fk]i?[0-3]|[a-h])[ijgnk]?{TERM}(?P<after>{_ROLE})?{TERM}"
)
_LOOKALIKES = str.maketrans("асеɑ𝛼ßɣϵ", "aceααβγε")
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]")
_SCALE = re.compile(
    rf"(?:[x×*·]\s?)?(?:(?<![\d.]){TEN_TO}|(?<![\d.])1(?:\.0)?e([+-]?\d{{1,2}}))|[x×*]\s?(0\.0*1|10+)\b"
)
_LATEX = re.compile(r"\\(?:math(?:rm|it|bf)|text(?:bf|it|rm)?|left|right)\b|\*\*(?!-?\d)|[{}`]|</?su[bp]>")
_POWER_WORDS = {"const": 0, "constant": 0, "fixed": 0, "lin": 1, "linear": 1, "quad": 2, "quadratic": 2, "p2": 2}
_LONGEST = 120
TOTAL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totale|totaal|sum|summe|suma|somme|soma|gesamt|insgesamt|all units|σ"
    r"|合计|итого)\b(?P<more>.*)|∑|all|average|mean|m(?:in|ax)(?:imum)?",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Header:
    """A parsed header. It names a `field`, or a coefficient's `letter` whose field is still open, or neither."""

    text: str
    label: str = ""  # the text without its unit
    field: str = ""
    letter: str = ""
    role: str = ""  # COST or EMISSION, where the header says so
    measure: Measure | None = None
    factor: float = 1.0
    unread: str = ""  # what stands in brackets and is no known unit
    mapped: bool = False  # the user gave the field
    scaled: bool = False  # and the factor
    gas: str = ""

    @property
    def known(self) -> bool:
        return bool(self.field or self.letter)


def squeezed(text: str) -> str:
    """Return only the letters and digits of the text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.lower().translate(_LOOKALIKES)).lower()
    return "".join(filter(str.isalnum, letters))


def role_in(text: str) -> str:
    """Return COST or EMISSION if the text speaks of that one alone, and otherwise an empty string."""
    cost = re.search("cost|kosten", text, re.IGNORECASE)
    emission = re.search(r"emiss|pollut|\b(nox|so2|co2)\b", text, re.IGNORECASE)
    return "" if bool(cost) == bool(emission) else COST if cost else EMISSION


def scale_in(text: str) -> tuple[float, str]:
    """Return the power of ten in a text such as "c (×10^-3)", or 1, and the text without it."""
    match = _SCALE.search(text.lower())
    if not match:
        return 1.0, text
    exponent = match[1] or match[2]
    factor = float("1e" + exponent.replace(" ", "")) if exponent else float(match[3])
    rest = text[: match.start()] + text[match.end() :]
    return factor, rest + ")" * (rest.count("(") - rest.count(")"))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Parse the text over a column. Its unit may stand in brackets or after the name."""
    if len(text) > _LONGEST:
        return Header(text, text)
    plain = _LATEX.sub("", tidy(" ".join(text.split())).replace("\\times", "×").replace("\\$", "$"))
    if plain in ("#", "№", "No."):
        return Header(text, text, "number")
    whole = _named(Header(text, plain))
    if whole.field in ("min_share", "max_share") and not _BRACKETS.search(plain):
        return whole
    factor, plain = scale_in(plain)
    header = Header(text, _BRACKETS.sub(" ", plain).strip(), factor=factor, gas=gas_in(plain))
    for group in _BRACKETS.findall(plain):
        inside = group[1:-1].strip(" ,;").removeprefix("in ")
        if inside.lower() != "min" and (measure := parse_measure(inside)):
            header = replace(header, measure=measure)
        elif (power := _POWER_WORDS.get(squeezed(inside))) is not None:  # as in "a (quadratic)"
            header = replace(header, measure=header.measure or Measure(exponent=power))
        elif role_in(inside):
            header = replace(header, role=role_in(inside))
        elif inside and not re.fullmatch(r"[-ijg]|\d", inside):
            header = replace(header, unread=inside)
    named = _named(header)
    if named.field and header.measure and header.measure == Measure(exponent=header.measure.exponent):
        named = named if named.field.startswith(("some_", "fuel_cost")) else replace(named, measure=None)
    if not named.known and squeezed(header.label) == "fuel" and header.measure and header.measure.kind == MONEY:
        named = replace(named, field="fuel_cost")
    if not named.known and header.unread:  # as in "P(min)" and "Ramp (up)"
        named = _named(replace(header, label=f"{header.label} {header.unread}", unread=""))
    if not named.known:  # as in "Pmax MW", "pmax_mw" and "a, $/(MW)2h"
        for gap in re.finditer(r"\s+in\s+|[\s_,/:.]+|(?=[$€£])|(?=[kMG]W)", plain):
            measure = parse_measure(plain[gap.end() :])
            named = _named(replace(header, label=plain[: gap.start()], measure=measure, unread=""))
            if measure and named.known and measure != Measure(minutes=measure.minutes):
                break
        else:
            return header if header.measure else _with_trailing_unit(header, plain)
    return _by_measure(named)


def _with_trailing_unit(header: Header, plain: str) -> Header:
    """Return an unknown header with the unit that ends it, as in "fuel_usd_per_mwh", if there is one."""
    for gap in re.finditer(r"[\s_]+", plain):
        measure = parse_measure(plain[gap.end() :])
        if measure and measure.kind and (measure.power or measure.per_heat):
            is_fuel = squeezed(plain[: gap.start()]) == "fuel" and measure.kind == MONEY
            return _by_measure(replace(header, measure=measure, field="fuel_cost" if is_fuel else ""))
    return header


def _named(header: Header) -> Header:
    """Return the header with the letter or the field that its label spells."""
    key = squeezed(re.sub(r"(?<=\D)\.\d$", "", header.label))  # pandas numbers repeated headers a.1, a.2
    if re.search(r"(?i)^[a-h][_^i]*[+-](?![ (]*\w)", header.label):  # C+ and C- are prices of regulating up and down
        return header
    if match := _LETTER.fullmatch(key):
        letter = next((sign for sign, names in _GREEK.items() if match["letter"] in names.split("|")), match["letter"])
        word = match["before"] or match["after"]
        role = (COST if re.match("cost|fuel|valve", word) else EMISSION) if word else header.role
        return replace(header, letter=letter.replace("i", ""), role=role)
    return replace(header, field=next((field for field, form in _PATTERNS.items() if form.fullmatch(key)), ""))


def _by_measure(header: Header) -> Header:
    """Return the header with a vague field settled by its unit: "Cost ($/MW²h)" is the quadratic term."""
    measure = header.measure or Measure()
    role = {MONEY: COST, HEAT: COST, MASS: EMISSION}.get(measure.kind, header.role)
    field = header.field
    if field in ("some_cost", "fuel_cost") and (measure.per_heat or measure.thermal):
        field = "fuel_price"
    elif field in ("some_cost", "fuel_cost", "some_emission"):
        is_cost = field != "some_emission"
        term = {0: "const", 1: "lin", 2: "quad"}.get(measure.exponent, "") if header.measure else "lin"
        if measure.per_heat or (term == "const" and measure.kind):
            field = ""
        elif term == "lin":
            field = field if is_cost else "em_lin"
        else:
            field = term and f"{COST if is_cost else EMISSION}_{term}"
    elif field == "some_upkeep":
        field = "vom" if measure.exponent == 1 else field
    elif field.startswith("cost_") and role == EMISSION and not re.search("cost", header.label, re.IGNORECASE):
        field = field.replace(COST, EMISSION)
    elif field in ("min_share", "max_share") and header.measure:
        field = ""
    return replace(
        header, field="" if measure.foreign else field, letter="" if measure.foreign else header.letter, role=role
    )
