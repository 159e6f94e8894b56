import numpy as np
import pytest
from scipy import stats

from geography import InputError
from market.distributions import Sample, Uniform
from market.priors import known_prior, mixed_prior
from market.reading.distribution_schema import parse_distribution

SHARES = (np.arange(20_000) + 0.5) / 20_000


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        (
            {"dist": "normal", "mean": 1, "sd": 2, "low": 0, "high": 3},
            stats.truncnorm(-0.5, 1, 1, 2),
        ),
        ({"dist": "exponential", "rate": 4}, stats.expon(scale=0.25)),
        ({"dist": "lognormal", "median": 400, "sigma": 0.6}, stats.lognorm(0.6, scale=400)),
        ({"dist": "gamma", "a": 2, "scale": 3}, stats.gamma(2, scale=3)),
    ],
)
def test_distributions_and_their_virtual_values_follow_theory(spec, truth):
    distribution, prices = parse_distribution(spec), truth.ppf([0.1, 0.5, 0.9])
    assert distribution.quantile(SHARES) == pytest.approx(truth.ppf(SHARES))
    buy, sell = known_prior("buy", distribution), known_prior("sell", distribution)
    assert buy.virtual(prices) == pytest.approx(
        prices - truth.sf(prices) / truth.pdf(prices), rel=5e-3
    )
    assert sell.virtual(prices) == pytest.approx(
        prices + truth.cdf(prices) / truth.pdf(prices), rel=5e-3
    )
    assert buy.price(buy.virtual(prices)) == pytest.approx(prices)


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize(
    "parts",
    [
        [(0.5, Uniform(0, 1)), (0.5, Uniform(3, 4))],
        [(0.7, Uniform(1, 2)), (0.3, Sample(np.array([0.5, 1.5, 3.0])))],
        [(0.5, Sample(np.array([1.0]))), (0.5, Sample(np.array([3.0])))],
    ],
)
def test_a_posted_price_earns_its_virtual_surplus(side, parts):
    """Myerson's identity, on which District-D's budget rests, between the ironed stretches."""
    prior = mixed_prior(side, parts)
    assert (np.diff(prior.virtuals) > 0).all()
    values = np.concatenate([part.quantile(SHARES) for _, part in parts])
    weights = np.repeat([weight for weight, _ in parts], len(SHARES)) / len(SHARES)
    virtuals = prior.virtual(values)
    for threshold in (0.123, 1.234, 2.345, 3.456):
        trades = virtuals >= threshold if side == "buy" else virtuals <= threshold
        price = prior.price(np.array([threshold]))[0]
        assert price * weights[trades].sum() == pytest.approx(
            virtuals[trades] @ weights[trades], abs=0.01
        )


@pytest.mark.parametrize(
    "spec",
    [
        -1,
        float("nan"),
        "1",
        {"dist": "uniform", "low": 2, "high": 1},
        {"dist": "normal", "mean": -5, "sd": 1},
    ],
)
def test_impossible_prices_are_refused(spec):
    with pytest.raises(InputError):
        parse_distribution(spec)
