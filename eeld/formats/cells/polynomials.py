"""Parses a polynomial in one cell, such as 700+11P+0.003P^2, into its coefficients. It is never evaluated."""

import re

from eeld.formats.cells.numbers import TEN_TO, is_numeric, tidy

_VARIABLE = r"[pxqg](?:_?g)?(?:_?(?:i|\d{1,3}))?"
_POWER_OF = rf"(?P<variable>{_VARIABLE})(?:\^(?P<power>\d)|\*(?P<again>(?P=variable)))?"
_TERM = re.compile(rf"(?P<sign>[+-]{{0,2}})(?P<number>[\d.,]+(?:e[+-]?\d+)?)?\*?(?:{_POWER_OF})?(?=[+-]|$)")
_LOOK = re.compile(rf"[\d.] ?[*·×]? ?\(?{_VARIABLE}(?![a-z])", re.IGNORECASE)
_NAME = re.compile(r"^[a-z][\w()]{0,15}=")
_UNIT = re.compile(r"[(\[]?(?P<unit>(?:[$€£]|rs\.?|usd|eur|m?mbtu|gj|kg|lb|t)/h(?:r|our)?)[)\]]?$")
_LONGEST = 300


def looks_like_polynomial(cell: str) -> bool:
    text = tidy(cell[:_LONGEST])
    return bool(_LOOK.search(text) and re.search(r"[+^*]", text)) and not is_numeric(cell)


def polynomial_unit(cell: str) -> str:
    """Return the unit that follows the polynomial, such as $/h, or an empty string."""
    unit = _UNIT.search(_plain(cell))
    return unit["unit"] if unit else ""


def polynomial_terms(cell: str) -> list[str]:
    """Return the constant, linear and quadratic coefficients as text, or raise a ValueError that says why not."""
    text = _UNIT.sub("", _NAME.sub("", _plain(cell)))
    terms, position = [], 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term or not (term["number"] or term["variable"]) or len(cell) > _LONGEST:
            raise ValueError("is no polynomial such as 700+11P+0.003P^2: write it so, or give each term a column")
        terms.append(term)
        position = term.end()
    variable = min((term["variable"] for term in terms if term["variable"]), key=len, default="")
    found: dict[int, str] = {}
    for term in terms:
        power = _power(term, variable)
        if power > 2:
            raise ValueError("is cubic or higher, which is not supported: fit a quadratic, or use fuel bands")
        if power in found:
            raise ValueError("has two terms of one degree: add them up, and write a square as P^2")
        found[power] = "-" * (term["sign"].count("-") % 2) + (term["number"] or "1")
    if variable.endswith("2") and 2 not in found:
        raise ValueError(f"has {variable.upper()}, which may be a square: write P or P^2")
    return [found.get(power, "0") for power in range(3)]


def _plain(cell: str) -> str:
    """Return the cell in lower case, without spaces, and with one spelling of products and powers."""
    text = tidy(cell[:_LONGEST]).lower().replace("**", "^")
    text = re.sub(rf"(?<=\d) ?[x×*·] ?{TEN_TO}", r"e\1", text)
    if re.search(r"\d\s+\d", text):
        return text  # two numbers with no sign between them, which no term matches
    text = re.sub(r"[\s{}]", "", text).replace("×", "*").replace("·", "*")
    return re.sub(rf"(?<![a-z\d_])\(({_VARIABLE})\)|(?<=\d)\(({_VARIABLE})\)(?!=)", r"\1\2", text)


def _power(term: re.Match[str], variable: str) -> int:
    """Return the degree of a term, or raise a ValueError if it is in another variable."""
    if not term["variable"]:
        return 0
    if term["variable"] == variable:
        return int(term["power"] or 1 + bool(term["again"]))
    if term["variable"] in (variable + "2", variable + "3") and not (term["power"] or term["again"]):
        return int(term["variable"][-1])  # P² that has lost its height in pasting
    raise ValueError("has more than one variable: write it in P alone")
