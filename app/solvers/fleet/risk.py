"""The chance that a sum of gamma rises reaches a level."""

import numpy as np
from scipy import special

from app.solvers.arrays import Array

_HALVINGS = 40


def exceedance(shapes: Array, scales: Array, margins: Array) -> Array:
    """P(sum over j of Gamma(shapes[i, j], scales[j]) >= margins[i]).

    The sum, with cumulant function K, is tilted by s so that its mean is the margin x, and there matched to
    c + Gamma(a, b) on three cumulants. Undoing the tilt gives
    exp(K(s) - s c) (1 + s b)^-a Q(a, (x - c) (1 + s b) / b), which is exact for a single scale.
    """
    chance = (margins <= 0).astype(float)
    uncertain = (margins > 0) & (shapes.sum(axis=1) > 0)
    shapes = shapes[uncertain]
    scales = np.where(shapes > 0, scales, 0.0)
    unit = scales.max(axis=1)
    scales, margins = scales / unit[:, None], margins[uncertain] / unit

    tilt = np.zeros(len(margins))
    for step in 0.5 ** np.arange(1, _HALVINGS):
        tilt += step * ((shapes * scales / (1 - (tilt + step)[:, None] * scales)).sum(axis=1) <= margins)
    tilted = scales / (1 - tilt[:, None] * scales)
    first, second, third = ((shapes * tilted**power).sum(axis=1) for power in (1, 2, 3))
    scale = third / second
    shape = second / scale**2
    shift = first - shape * scale
    log_weight = -(shapes * np.log1p(-tilt[:, None] * scales)).sum(axis=1) - tilt * shift
    log_weight -= shape * np.log1p(tilt * scale)
    tail = special.gammaincc(shape, np.maximum(margins - shift, 0.0) * (1 / scale + tilt))
    with np.errstate(divide="ignore"):
        chance[uncertain] = np.exp(np.minimum(log_weight + np.log(tail), 0.0))
    return chance


def threshold_for_risk(risk: float, failure_threshold: float, scales: Array, most_wear: Array) -> Array:
    """For each machine the highest P with (1 + most_wear / P) * Q(P / scale, failure_threshold / scale) <= risk.

    Q is the risk of a life that is run up to P on the machine's most erratic task. The factor counts its present
    life and the further ones that the hardest use could fill; shorter lives carry less risk for their wear.
    """
    (scales, most_wear), kind = np.unique(np.stack([scales, most_wear]), axis=1, return_inverse=True)
    thresholds = np.zeros(len(scales))
    for step in failure_threshold * 0.5 ** np.arange(1, _HALVINGS):
        tried = thresholds + step
        worst = (1 + most_wear / tried) * special.gammaincc(tried / scales, failure_threshold / scales)
        thresholds += step * (worst <= risk)
    return thresholds[kind]
