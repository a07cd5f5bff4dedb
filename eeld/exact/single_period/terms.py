"""One unit's terms in the Lagrangian, with Kron's losses replaced by their separable quadratic estimate."""

from eeld.exact.single_period.cells import Terms
from eeld.exact.single_period.relaxation import Subproblem
from eeld.kernels.compiler import inner
from eeld.kernels.packed import Packed


@inner
def loss_curvature(subproblem: Subproblem, price: float) -> float:
    """Return the unit's quadratic coefficient in the estimate of the losses that can only lower the Lagrangian."""
    return subproblem.curvature_below if price >= 0.0 else subproblem.curvature_above


@inner
def unit_terms(model: Packed, subproblem: Subproblem, centre: float, price: float, cap_price: float) -> Terms:
    """Return the coefficients of the function h that the unit minimises at these multipliers."""
    slope = subproblem.output_price - price * subproblem.delivery
    quad = price * loss_curvature(subproblem, price)
    return Terms(model.cost_weight, model.emission_weight + cap_price, slope, quad, centre)


@inner
def delivered(subproblem: Subproblem, centre: float, p: float, price: float) -> float:
    """Return the unit's term in the separable estimate of the delivered power, at output `p`."""
    offset = p - centre
    return subproblem.delivery * p - loss_curvature(subproblem, price) * (offset * offset)
