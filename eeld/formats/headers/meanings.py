"""The spellings of each field that a column can give, and the topics of the columns that are not read."""

import re
from dataclasses import dataclass
from enum import Enum, auto


@dataclass(frozen=True)
class Meaning:
    """A field that a column can give, with the headers that name it.

    `spelling` is a pattern for the whole header without its unit, in lower case and with only letters and digits.
    """

    name: str
    spelling: str = "(?!)"
    exponent: int | None = None  # its unit is an amount over power to this, so -1 is a power; None if any will do
    repeats: bool = False  # a table may have several
    vague: bool = False  # the cells or the other headers decide what it is, so a user cannot choose it


UNIT = "(unit|gen|generator|generating|generatingunit|generationunit|plant|powerplant|station|machine)s?"
TERM = "(term|coef|coeff|coefficient|factor)?"
_P = "(pg?i?|power|output|gen|generation|poweroutput|activepower|capacity|cap|load|limit|powerlimit|leistung|mw)"
_COST = "(cost|costs|fuelcost|fuel|c)"
_GAS = "(co2e?|co2eq|nox|so2|sox|carbon|ghg)"
EM = f"(em|emis|emiss|{_GAS}?emissions?{_GAS}?|{_GAS})"
_CONST, _LIN, _QUAD = "(const|constant|fixed|intercept|noload)", "(lin|linear)", "(quad|quadratic|square|squared)"
_RAMP = "(ramp|ramping)(rate)?(limit)?"
_ZONES = "(pozs?|pz|(prohibited|forbidden)(operating|operation)?(zones?|regions?|ranges?|bands?)?|zones?)"
_VALVE = "(valve|valvepoint|vp|vpe|ripple)"
_FORMULA = "(function|equation|curve|formula|polynomial|characteristics?|eq|eqn|fn|func)"
_HEAT = "(heat(rate|input)?|fuel(input|consumption|use)|inputoutput|io)"

# The fields of unit commitment. headers/commitment.py has their spellings.
SWITCHES = ("committable", "must_run", "initial_on")
DURATIONS = (
    *("min_up", "min_down", "initial_hours", "hours_on", "hours_off"),
    *("hot_after", "warm_after", "cold_after", "cold_start_hours"),
)
_SWITCHING_POWERS = ("start_ramp", "stop_ramp", "start_min", "stop_min", "stop_reserve_limit", "unit_size")
COMMITMENT_FIELDS = (
    *(*SWITCHES, *DURATIONS, *_SWITCHING_POWERS, "start_ramp_share", "stop_ramp_share"),
    *("start_cost", "warm_start_cost", "cold_start_cost", "stop_cost", "start_heat", "warm_start_heat"),
    "cold_start_heat",
)


def _both(first: str, second: str) -> str:
    return f"{first}{second}{TERM}|{second}{TERM}{first}{TERM}"


_MEANINGS = (
    # Shares come first, or p_min_pu would be a limit in per unit.
    Meaning("min_share", "pminpu|minshareofcapacity"),
    Meaning("max_share", "pmaxpu"),
    Meaning("name", f"({UNIT})?(name|label)|{UNIT}|kraftwerk|anlage|einheit|centrale|unidad|unidade|unite|nom|nombre"),
    Meaning(
        "p_min",
        f"{_P}?(min|minimum|lower)(i|limit)?|(min|minimum|lower){_P}|lowerbound|lb|minpmw|lowlim"
        "|minstable(generation|level|load)?|pl|plow|mindestleistung",
        -1,
    ),
    Meaning(
        "p_max", f"{_P}?(max|maximum|upper)(i|limit)?|(max|maximum|upper){_P}|upperbound|ub|maxpmw|phigh|upplim", -1
    ),
    Meaning(
        "capacity",
        "(installed|nameplate|net|rated|nominal|existing|power)?(capacity|cap)|pnom|(rated|nominal)power|rating"
        "|nennleistung",
        -1,
    ),
    Meaning("cost_const", f"{_both(_COST + '?', _CONST)}|standbycost|cp0(eur)?|cfix|fixcosts?|cnl", 0),
    Meaning(
        "cost_lin",
        f"{_both(_COST + '?', _LIN)}|(marginal|variable|var|incremental|energy|generation)costs?|mc|srmc"
        "|cp1(eurpermw)?|grenzkosten|(c|cost)(var|variable|marg|marginal)",
        1,
    ),
    Meaning("cost_quad", f"{_both(_COST + '?', _QUAD)}|marginalcostquadratic|cp2(eurpermw2)?", 2),
    Meaning("valve_amp", f"{_VALVE}(amp|amplitude)", 0),
    Meaning("valve_freq", f"{_VALVE}(freq|frequency)", 1),
    Meaning("em_const", _both(EM, _CONST), 0),
    Meaning("em_lin", f"{_both(EM, _LIN)}|(specific)?{EM}(rate|factor|intensity)", 1),
    Meaning("em_quad", _both(EM, _QUAD), 2),
    Meaning("em_exp_amp", f"{EM}?exp(amp|amplitude)", 0),
    Meaning("em_exp_rate", f"{EM}?exprate", 1),
    Meaning(
        "p_prev",
        "pg?i?[0o]i?|pi?(prev|previous|init|initial|ini)|(initial|previous|prev|init)(p|power|output|generation)",
        -1,
    ),
    Meaning(
        "ramp_up", f"(ur|ru|rup|urr|rur)[i0]?|riu|(max)?{_RAMP}up(rate)?(limit)?|up(ward)?({_RAMP}|rate)(limit)?", -1
    ),
    Meaning(
        "ramp_down",
        f"(dr|rd|rdn|rdown|drr|rdr)i?|rd0|rid|(max)?{_RAMP}(down|dn)(rate)?(limit)?|down(ward)?({_RAMP}|rate)(limit)?",
        -1,
    ),
    Meaning("ramp", f"(max)?{_RAMP}|rampmax", -1),
    Meaning("ramp_up_share"),
    Meaning("ramp_down_share"),
    Meaning("ramp_share"),
    Meaning("reserve_max", "reservemax", -1),
    Meaning("zones", f"{_ZONES}[0-9]?", -1, repeats=True),
    Meaning("zone_min", f"{_ZONES}[0-9]?(min|low|lower|lo|from|start|l)[0-9]?", -1, repeats=True),
    Meaning("zone_max", f"{_ZONES}[0-9]?(max|high|upper|hi|to|end|u)[0-9]?", -1, repeats=True),
    Meaning("band_min", "bandmin", -1),
    Meaning("band_max", "bandmax", -1),
    Meaning("heat_rate", "(avg|average|fullload|net|inc|incr|incremental|marginal)?heatrate(incr)?", 1),
    Meaning("no_load_heat", "noload(heat|fuel)(input|rate|use)?|heatratebase", 0),
    Meaning("efficiency", "(thermal|electrical|net)?efficiency|eff|wirkungsgrad"),
    Meaning("fuel_price", "(fuel|gas|coal|oil)price|priceoffuel|brennstoffpreis"),
    Meaning("vom", "vom(costs?|charge)?|(variable|var)o(and|n)?m(costs?)?", 1, repeats=True),
    Meaning("cost_formula", f"(fuel|total|generation|production|operating)?costs?{_FORMULA}|[cf]i?pg?i?"),
    Meaning("heat_formula", f"{_HEAT}{_FORMULA}|hi?pg?i?"),
    Meaning("em_formula", f"{EM}{_FORMULA}"),
    Meaning("first_heat_rate", "hravg0", 1),
    Meaning("block_heat_rate", "hrincr[0-9]+", 1, repeats=True),
    Meaning("block_price", exponent=1, repeats=True),
    Meaning("block_share", "outputpct[0-9]+", repeats=True),
    Meaning("block_end", exponent=-1, repeats=True),
    Meaning("block_size", exponent=-1, repeats=True),
    Meaning("sign", "sign"),
    Meaning("count"),
    Meaning("carrier"),
    *(Meaning(name, exponent=-1 if name in _SWITCHING_POWERS else None) for name in COMMITMENT_FIELDS),
    Meaning("in_service", "inservice|active|online|available|enabled|genstatus"),
    Meaning("number", f"({UNIT})?(id|uid|no|nr|num|number|index)|i|n|s[lr]?no|unnamed0", vague=True),
    Meaning("status", "status|state", vague=True),
    Meaning("cubic", _both(_COST + "?", "(cubic|cube)") + "|cp3", vague=True),
    Meaning("fuel_cost", "fuelcosts?", 1, vague=True),
    Meaning("some_cost", "(unit|production|operating)?costs?|price|bid|offer|kosten", 1, vague=True),
    Meaning("some_upkeep", "o(and|n)?m(costs?)?|maintenance(costs?)?", 1, vague=True),
    Meaning("some_emission", EM, vague=True),
)
MEANINGS = {meaning.name: meaning for meaning in _MEANINGS}
FIELDS = tuple(meaning.name for meaning in _MEANINGS if not meaning.vague)
"""What a column may be mapped to."""
REPEATABLE = tuple(meaning.name for meaning in _MEANINGS if meaning.repeats)


class Topic(Enum):
    """What a column that is not read is about."""

    LABEL = auto()
    SWITCHING = auto()
    OTHER_BUSINESS = auto()  # no part of the cost of running, nor of a limit on output
    RAMP = auto()
    BLOCKS = auto()
    HEAT = auto()
    EFFICIENCY = auto()
    FUEL_PRICE = auto()
    COST = auto()
    CARBON_PRICE = auto()
    FACTOR = auto()
    SHARE = auto()
    LOWER_LIMIT = auto()
    ENERGY_LIMIT = auto()
    COUNT = auto()
    UNKNOWN = auto()


# Searched in the words of a header, in this order.
_TOPICS = (
    (
        Topic.LABEL,
        r"^(gen ?)?(bus|node|area|region|zone|year|lat|latitude|lon|lng|longitude|owner|type|fuel|id|no|index|row)"
        r" ?(id|no|number)?$|^(commission|build|built|start).*year$|^year.|^[xy]$|^unnamed \d+$| (id|uid|code)$",
    ),
    (Topic.RAMP, r"ramp(?!.*(cost|start|shut))"),
    (Topic.LOWER_LIMIT, r"must ?run (mw|level|output|gen|cap|share|pu)"),
    (
        Topic.SWITCHING,
        r"commit|start(?! (mw|output|point))|shut|min(imum)? ?(up|down|dn|on|off)|(up|down|dn) ?time|must ?run"
        r"|\b(mut|mdt|ut|dt|su|sd|suc|sdc|hsc|csc|hot|cold|warm|uc|on off|u ini|u 0|init(ial)? stat(us|e))\b",
    ),
    (
        Topic.OTHER_BUSINESS,
        r"reserve|regulat|capital|capex|invest|annu|lcoe|leveli|reactive|mvar|storage|outage|pump|inertia|penalty|ramp"
        r"|build|retire|extendable|sulfur|sulphur|fixed ?o ?(and )?m|yr\b|(avg|average|ave|full load).*cost|[+-]$"
        r"|\b(reg|rsv|res|inv|fom|year|std|iqr|charge|discharge|q ?min|q ?max|v ?min|v ?max|nom m(in|ax))\b"
        r"|^c ?(i )?([udr]|up|down|dn)$|^(up|down)(ward)? (cost|price|bid|offer)|^aux|(self|own) consum"
        r"|^(?!.*(cost|price|tax)).*(emis|co 2|nox|so 2|carbon)|\b(eff|efficiency) (up|down|store)",
    ),
    (
        Topic.BLOCKS,
        r"\b(seg|segment|block|blk|step|tier|tranche|piece|band|bp|point) ?(\w+ )?\d|break ?point|piecewise",
    ),
    (Topic.BLOCKS, r"(cost|price|bid|offer|mc|slope|rate|hr|inc|incr|^mw|^quantity) \d+$|segments?\b"),
    (Topic.CARBON_PRICE, r"(co 2|carbon|emission).*(price|tax)"),
    (Topic.FUEL_PRICE, r"(fuel|gas|coal|oil).*(price|cost)|(price|cost).*fuel|^fp$"),
    (Topic.HEAT, r"heat|btu|kcal|consum|verbrauch|burn|^i?hr\b|\b([is]hr|b?sfc|gj)\b"),
    (Topic.HEAT, r"fuel (use|input|rate|slope|intercept)"),
    (Topic.EFFICIENCY, r"efficien|wirkungsgrad|\beff\b|^(eta|η)\b"),
    (Topic.COST, r"cost|price|kosten|preis|tariff|opex|\b(tax|fee|bid|offer|vom|o m|om|o and m|adder|subsidy)\b"),
    (Topic.COST, r"^(slope|fc|vc)$|\b(co[uû]ts?|custos?|prix|precio|pre[cç]o|prezzo|combust[ií][bv]\w+|brennstoff)\b"),
    (Topic.FACTOR, r"multiplier|^scal(e|ing)( factor)?$|fuel factor|^(share|direction)$|ownership"),
    (Topic.SHARE, r"avail|derat|(capacity|cap) ?factor|\bcf\b|(min|max).*\b(pu|share|pct|percent(age)?|frac(tion)?)\b"),
    (Topic.ENERGY_LIMIT, r"^e sum m|(energy|mwh) (limit|budget|max|min)|(max|min)(imum)? energy"),
    (
        Topic.LOWER_LIMIT,
        r"\b(p ?g?)?min(imum)?\b(?! (duration|time))|^min[a-z]*(gen|load|cap|out|pow)|\b(msg|msl|lsl)\b",
    ),
    (Topic.COUNT, r"^(n|no|nb|num|number) ?(of )?(units|gens|generators|machines)$|^(unit )?count$|^qty$"),
)


def words(header: str) -> str:
    """Return a header's words and numbers in lower case, with spaces between: "VarOM_2" gives "var om 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header[:200])
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[+-]$", spaced.lower()))


def topic_of(header: str) -> Topic:
    """Return the first topic whose pattern is found in the words of the header."""
    text = words(header)
    return next((topic for topic, pattern in _TOPICS if re.search(pattern, text)), Topic.UNKNOWN)
