"""The Weibull and gamma fits beside surpyval's, on the same simulated data. Both give parameter intervals."""

from collections.abc import Callable

import numpy as np
import surpyval
from surpyval.degradation import GammaProcess

from app.solvers.rul.data import Lifetimes, Trace
from app.solvers.rul.gamma_fit import fit_gamma
from app.solvers.rul.weibull_fit import fit_weibull
from benchmarks.measure import print_table, timed

SIZE = 100_000
UNITS = 1000

# Each returns the shape that it found.
Pair = tuple[Callable[[], float], Callable[[], float]]


def weibull_fits() -> Pair:
    random = np.random.default_rng(0)
    lives, seen_until = 1000 * random.weibull(2.5, SIZE), random.uniform(0, 2500, SIZE)
    ages, failed = np.minimum(lives, seen_until), lives < seen_until

    def ours() -> float:
        return fit_weibull(Lifetimes(ages, failed, np.zeros(SIZE), np.ones(SIZE), ages)).card.parameters["shape"]

    def peer() -> float:
        model = surpyval.Weibull.fit(x=ages, c=(~failed).astype(int))
        for name in ("alpha", "beta"):
            model.param_cb(name, method="wald")
        return float(model.params[1])

    return ours, peer


def gamma_fits(*, even: bool) -> Pair:
    random = np.random.default_rng(0)
    steps = np.ones((UNITS, SIZE // UNITS)) if even else random.uniform(0.5, 1.5, (UNITS, SIZE // UNITS))
    ages, levels = (np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0))) for each in (steps, random.gamma(2 * steps, 0.5)))
    units = np.repeat(np.arange(UNITS), ages.shape[1])
    traces = [Trace(str(unit), ages[unit], {"wear": levels[unit]}, ages[unit, -1]) for unit in range(UNITS)]
    return (
        lambda: fit_gamma(traces, "wear", 200).card.parameters["shape"],
        lambda: float(GammaProcess.fit(ages.ravel(), levels.ravel(), units, threshold=200).params[0]),
    )


def main() -> None:
    fits = {
        "Weibull, 100,000 lifetimes, 35% censored": weibull_fits(),
        "Gamma, 100,000 even steps": gamma_fits(even=True),
        "Gamma, 100,000 steps, no two of one length": gamma_fits(even=False),
    }
    rows = []
    for name, (ours, peer) in fits.items():
        (our_seconds, our_shape), (peer_seconds, peer_shape) = timed(ours, 9), timed(peer, 5)
        speed = peer_seconds / our_seconds
        rows.append((name, 1000 * our_seconds, 1000 * peer_seconds, speed, f"{abs(our_shape / peer_shape - 1):.0e}"))
    header = ("Fit", "Wearwise, ms", f"surpyval {surpyval.__version__}, ms", "Times faster", "Shapes differ by")
    print_table("Fits", header, rows)


if __name__ == "__main__":
    main()
