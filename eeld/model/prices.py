"""What demand and the constraints of a problem are worth at its optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from eeld.model.fleet import Floats


@dataclass(frozen=True)
class FullLine:
    """A binding line limit. `price` is what one more MW of it would save. Lines and periods count from 0.

    `lost` is the line after whose loss it binds, or None in the intact network, and `flow` is the flow then.
    """

    line: int
    lost: int | None
    period: int
    flow: float
    price: float


@dataclass(frozen=True, eq=False)
class Prices:
    """Shadow prices per hour, with the period as the first axis. A constraint over the horizon has one number.

    `demand` is the price of one more MW, spread over the buses as their loads are. `energy` is the price at each
    island's reference bus, and `buses` are the locational marginal prices. All three are NaN where no more can be
    served. The price of a cap is per unit of its pollutant.
    """

    buses: Floats | None = None
    reserve: Floats | None = None
    full_lines: tuple[FullLine, ...] = ()
    caps: Mapping[str, float] = field(default_factory=dict)
    constraints: Mapping[str, float | Floats] = field(default_factory=dict)
    demand: Floats | None = None
    energy: Floats | None = None
