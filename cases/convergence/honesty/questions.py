"""Random questions about a generated search, on the scales of docs/accuracy.md."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .drawing import Dice, Setting
from .oracles.truth import Steady, Truth
from .statement import Question

_RAREST = {1: 1e-9, 2: 1e-4, 3: 1e-2}
"""Conditional times are asked where all targets are this likely. Rarer ones are dear."""
_LARGEST_S = {1: 1e5, 2: 1e3, 3: 20}
_EARLIEST = {1: 1e-3, 2: 1e-2, 3: 0.1}
"""In units of the time to diffuse across the domain."""


class _Asker:
    def __init__(self, dice: Dice, setting: Setting, truth: Truth) -> None:
        self.dice, self.setting, self.truth = dice, setting, truth
        self.unit, self.dim = setting.frame.time, setting.dim
        self.finite = bool(np.isfinite(truth.mfpt).all())
        self.typical = float(dice.pick(*truth.mfpt)) if self.finite else dice.scale(0.3, 100)
        self.typical = max(self.typical, 1e-3 if truth.terms > 100 else _EARLIEST[self.dim])

    def times(self) -> Array:
        times = [self.typical * self.dice.scale(0.03, 5) for _ in range(self.dice.pick(1, 3))]
        return np.unique(np.clip(times, min(_EARLIEST[self.dim], self.typical / 3), None))

    def conditional(self) -> Iterator[Question]:
        if not self.truth.at_zero and self.truth.splitting.min() > _RAREST[self.dim]:
            exact = self.truth.conditional_mfpt * self.unit
            doubt = 1e-11 * exact / (self.truth.splitting if not self.truth.complex_s else 1)
            yield Question("conditional_mfpt", exact, exact, doubt=doubt)

    def transforms(self) -> Iterator[Question]:
        dice, largest = self.dice, _LARGEST_S[self.dim]
        least = min(1e-3 / self.typical, 1)
        s = np.array([dice.scale(least, largest) for _ in range(dice.pick(1, 3))])
        if self.truth.complex_s and dice.chance(0.2):
            s = s * np.exp(1j * dice.between(0, 1.5))
        exact = self.truth.transforms(s)
        yield Question("flux", exact[..., :-1], 1.0, s / self.unit)
        if dice.chance(0.4):
            tail = exact[..., -1] * self.unit
            yield Question("survival_transform", tail, abs(tail), s / self.unit)

    def course(self) -> Iterator[Question]:
        truth, t = self.truth, self.times()
        if not (truth.course or truth.complex_s):
            return
        exact, doubt = truth.in_time(t)
        yield Question("survival", exact[..., -1], 1.0, t * self.unit, doubt=doubt[..., -1])
        arrived = truth.transforms(1 / t)[..., :-1].sum(-1)
        least = 1 / truth.mfpt if self.finite else 1e-3 / t[:, None]
        scale = np.maximum(np.maximum(exact[..., :-1].sum(-1), least), arrived / t[:, None]) / 2
        exact, scale, doubt = (a / self.unit for a in (exact, scale[..., None], doubt))
        yield Question("density", exact[..., :-1], scale, t * self.unit, doubt=doubt[..., :-1])

    def _delay(self) -> tuple[fr.Gamma, Callable[[Array], Array], float]:
        mean, shape = self.typical * self.dice.scale(0.03, 3), self.dice.pick(1, 2, 3.5)
        return fr.Gamma(mean * self.unit, shape), lambda s: (1 + s * mean / shape) ** -shape, mean

    def counts(self) -> Iterator[Question]:
        if self.finite:
            rate, (delay, transform, wait) = self.dice.scale(0.01, 10) / self.typical, self._delay()
            mean, fano = self.truth.steady_counts(rate, transform, wait)
            stock = partial(fr.accumulate, degradation=rate / self.unit, delay=delay)
            label, total = f"accumulate({rate / self.unit}, {delay})", mean.sum(-1, keepdims=True)
            yield Question("mean", mean, total, of=stock, label=label)
            yield Question("fano", fano, fano, of=stock, label=label, doubt=1e-13 * total**2)

    def build_up(self) -> Iterator[Question]:
        if self.truth.complex_s:
            t = self.typical * np.array([self.dice.scale(0.5, 10)])
            rate = self.dice.scale(0.1, 3) / self.typical * self.dice.chance(0.7)
            delay, transform, _ = self._delay()
            exact, doubt = self.truth.build_up(t, rate, transform)
            arguments = t * self.unit, rate / self.unit, delay

            def stock(passage: fr.FirstPassage) -> object:
                return fr.build_up(passage, *arguments)

            for i, name in enumerate(("mean", "variance")):
                total = exact[:, i].sum(-1, keepdims=True).clip(min=0.01 / (1 + rate * t[0]))
                yield Question(
                    name, exact[:, i], total, None, stock, f"build_up{arguments}", doubt[:, i]
                )
            fano = exact[:, 1] / exact[:, 0]
            fano_doubt = (doubt[:, 1] + fano * doubt[:, 0] + 1e-10) / abs(exact[:, 0])
            yield Question("fano", fano, fano, None, stock, f"build_up{arguments}", fano_doubt)

    def decay_rate(self) -> Iterator[Question]:
        if self.truth.converges:
            exact = np.full(len(self.truth.mfpt), self.truth.decay_rate() / self.unit)
            yield Question("decay_rate", exact, exact, doubt=1e-10 * exact)

    def fastest(self) -> Iterator[Question]:
        truth, earliest = self.truth, self.setting.earliest
        if truth.converges and truth.real_poles and earliest and earliest > 1e-6 and self.dim < 3:
            n = round(self.dice.scale(2, 1000 if self.dim == 1 else 30))
            exact, doubt = truth.fastest(n, earliest)
            first, label = partial(fr.FirstPassage.fastest, n=n), f"fastest({n})"
            yield Question("splitting", exact[:, :-1], 1.0, None, first, label, doubt[:, :-1])
            time = exact[:, -1] * self.unit
            yield Question("mfpt", time, time, None, first, label, doubt[:, -1] * self.unit)


def questions(dice: Dice, setting: Setting) -> Iterator[Question]:
    """The probabilities and the mean time, and some others in a random order."""
    truth = setting.truth
    yield Question("splitting", truth.splitting)
    if truth.mfpt is not None:
        time = truth.mfpt * setting.frame.time
        yield Question("mfpt", time, time)
    if isinstance(truth, Steady):
        return
    ask = _Asker(dice, setting, truth)
    kinds = [ask.conditional, ask.transforms, ask.course, ask.course, ask.counts]
    kinds += [ask.build_up, ask.decay_rate, ask.fastest]
    chosen = dice.rng.permutation(len(kinds))[: {1: 4, 2: 2, 3: 1}[setting.dim]]
    for kind in [ask.course] * (truth.terms > 100) + [kinds[i] for i in chosen]:
        yield from kind()
