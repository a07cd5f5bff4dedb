"""One unit's terms in the Lagrangian, with the losses replaced by their separable estimate."""

from eeld.exact.single_period.cells import Terms
from eeld.exact.single_period.relaxation import Share
from eeld.kernels.compiler import inner
from eeld.kernels.packed import Packed


@inner
def loss_bend(share: Share, price: float) -> float:
    """The unit's term in the estimate of the losses that can only lower the Lagrangian."""
    return share.bend_below if price >= 0.0 else share.bend_above


@inner
def unit_terms(model: Packed, share: Share, centre: float, price: float, cap_price: float) -> Terms:
    slope = share.tilt - price * share.delivery
    return Terms(model.cost_weight, model.emission_weight + cap_price, slope, price * loss_bend(share, price), centre)


@inner
def delivered(share: Share, centre: float, p: float, price: float) -> float:
    """The unit's part of the separable estimate of the delivered power."""
    offset = p - centre
    return share.delivery * p - loss_bend(share, price) * (offset * offset)
