"""Every way to give a delay, against transforms in extended precision."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fem_resacc as fr
from fem_resacc.renewal.arguments import delays_by_target


def pareto(a):
    return lambda s: a * mp.expint(mp.mpf(a) + 1, s)


def uniform(a, b):
    return lambda s: (mp.exp(-a * s) - mp.exp(-b * s)) / (s * (b - a))


LAWS = {
    "number": (2, 2, lambda s: mp.exp(-2 * s)),
    "exponential": (fr.Exponential(0.5), 0.5, lambda s: 1 / (1 + s / 2)),
    "broad gamma": (fr.Gamma(1, 1 / 64), 1, lambda s: (1 + 64 * s) ** (-1 / 64)),
    "narrow gamma": (fr.Gamma(1, 2**30), 1, lambda s: (1 + s / 2**30) ** -(2**30)),
    "samples": ([0, 3, 3, 2], 2, lambda s: (1 + 2 * mp.exp(-3 * s) + mp.exp(-2 * s)) / 4),
    "singular": (stats.gamma(0.25, loc=1), 1.25, lambda s: mp.exp(-s) * (1 + s) ** -0.25),
    "tiny unit": (stats.expon(scale=2**-30), 2**-30, lambda s: 1 / (1 + s / 2**30)),
    "infinite variance": (stats.pareto(1.5), 3, pareto(1.5)),
    "barely a mean": (stats.pareto(1 + 1 / 32), 33, pareto(1 + 1 / 32)),
    "discrete": (stats.poisson(3), 3, lambda s: mp.exp(3 * mp.expm1(-s))),
    "new style": (stats.Uniform(a=1, b=2), 1.5, uniform(1, 2)),
    "gap": (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=5, b=7)]),
        3.25,
        lambda s: (uniform(0, 1)(s) + uniform(5, 7)(s)) / 2,
    ),
    "truncated": (
        stats.truncate(stats.Normal(), lb=0),
        None,
        lambda s: mp.exp(s * s / 2) * mp.erfc(s / mp.sqrt(2)),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_transforms_and_samples(name):
    given, mean, transform = LAWS[name]
    delay = pickle.loads(pickle.dumps(delays_by_target(given, ["a"])["a"]))
    s = np.geomspace(1e-13, 1e6, 20)
    with mp.workdps(70):
        mean = mean or mp.sqrt(2 / mp.pi)
        expected = []
        for rate in map(mp.mpf, s):
            tail = (1 - transform(rate)) / rate
            expected.append([float(x) for x in (transform(rate), tail, (mean - tail) / rate)])
    value, tail, excess = np.transpose(expected)
    found = delay._transforms(s)
    assert_allclose(delay.mean, float(mean), rtol=1e-11)
    assert_allclose(found[0], value, atol=1e-12, rtol=0)
    assert_allclose(found[1:], [tail, excess], rtol=1e-10)
    decayed = np.exp(-s[13] * delay._sample(np.random.default_rng(0), 20_000))
    assert abs(decayed.mean() - value[13]) < 4 * decayed.std() / 20_000**0.5 + 1e-12


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        (-1, "zero or positive"),
        (True, "finite number"),
        ("gamma", "fr.Gamma"),
        (fr.Gamma, "fr.Gamma"),
        ([], "non-empty"),
        ([1, np.nan], "finite"),
        ([1, -2], "negative"),
        (stats.norm(5), "negative"),
        (stats.levy(), "no finite mean"),
        (stats.gamma, "each parameter"),
        (stats.gamma([1, 2]), "each parameter"),
        (stats.gamma(-1), "invalid"),
        (stats.zipf(3), "samples"),
        ({"iner": 1}, "Did you mean 'inner'"),
    ],
)
def test_bad_delay(delay, message):
    with pytest.raises(fr.InputError, match=message):
        fr.accumulate(fr.exact.shell(1, 3, 2), 1, delay)


def test_bad_gamma():
    with pytest.raises(fr.InputError, match="shape"):
        fr.Gamma(1, 0)
