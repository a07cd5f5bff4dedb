"""Wind and solar power under uncertainty: a system's own cost, plus the expected costs of a wrong schedule.

eeld solve windsolar6.yaml --model wind_solar.py --objective cost --algorithm pso
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gamma, gammainc, ndtr

import eeld


@dataclass(frozen=True)
class Wind:
    """Wind speed is Weibull. The power W is linear from cut-in to the rated speed, flat to cut-out, and else 0."""

    scale: float
    shape: float = 2.0
    cut_in: float = 3.0
    rated_speed: float = 16.0
    cut_out: float = 25.0

    def delivered(self, share):
        """E[min(W, share)], with both as shares of p_max. It is the integral of P(W > w) up to the share."""
        rise, k = self.rated_speed - self.cut_in, self.shape
        start, end = (gammainc(1 / k, (v / self.scale) ** k) for v in (self.cut_in, self.cut_in + rise * share))
        storm = np.exp(-((self.cut_out / self.scale) ** k))
        return self.scale * gamma(1 + 1 / k) * (end - start) / rise - storm * share

    def mean(self):
        return self.delivered(1.0)


@dataclass(frozen=True)
class Solar:
    """Irradiance G is lognormal. W is G² / (standard × knee) below the knee, and G / standard above it."""

    log_mean: float = 6.0
    log_sd: float = 0.6
    standard: float = 800.0
    knee: float = 120.0

    def moment(self, n, g):
        """The partial moment E[Gⁿ; G < g]."""
        mu, sigma = self.log_mean, self.log_sd
        return np.exp(n * mu + (n * sigma) ** 2 / 2) * ndtr((np.log(np.maximum(g, 1e-300)) - mu) / sigma - n * sigma)

    def power_below(self, g):
        """E[W; G < g]."""
        dim = self.moment(2, np.minimum(g, self.knee)) / self.knee
        bright = self.moment(1, np.maximum(g, self.knee)) - self.moment(1, self.knee)
        return (dim + bright) / self.standard

    def delivered(self, share):
        """E[min(W, share)], with both as shares of p_max."""
        g = np.maximum(share * self.standard, np.sqrt(share * self.standard * self.knee))  # where W is the share
        return self.power_below(g) + share * (1 - self.moment(0, g))

    def mean(self):
        return self.power_below(np.inf)


PLANTS = {"W5": Wind(scale=9.0), "W11": Wind(scale=10.0), "S13": Solar()}  # by their names in the system


@dataclass(frozen=True)
class WindAndSolar(eeld.Model):
    shortfall_cost: float = 3.0  # on E[max(P − W, 0)]: the reserve that covers an overestimate
    surplus_cost: float = 1.5  # on E[max(W − P, 0)]: the penalty on an underestimate

    def objectives(self, problem, x):
        given = super().objectives(problem, x)
        outputs, system = x.reshape(len(x), problem.periods, -1), problem.system
        for name, plant in PLANTS.items():
            unit = system.unit_names.index(name)
            p_max = system.generators[unit].p_max
            share = outputs[:, :, unit] / p_max
            delivered = plant.delivered(share)
            expected = self.shortfall_cost * (share - delivered) + self.surplus_cost * (plant.mean() - delivered)
            given["cost"] += p_max * system.period_hours * expected.sum(axis=1)
        return given
