"""Simulated fleets whose truth is known."""

from dataclasses import replace

import numpy as np

from app.solvers.rul.data import Trace
from app.solvers.rul.problem import Training
from app.solvers.rul.train import train, training_set
from app.solvers.run import Run


def machines(count, seed=0, *, step=2.0, telling=1.0, loads=None, modes=1, drifting=0):
    """Run to failure near age 100. `heat` rises and `flow` falls with hidden wear; `hum` and `stuck` say nothing.

    `loads` is a function (random, size) for a load that moves the signals far more than wear does. In a second
    failure mode, `heat` falls instead. `drifting` adds signals that wander on their own.
    """
    random = np.random.default_rng(seed)
    fleet = []
    for unit in range(count):
        life = 30 + 80 * random.weibull(2.5)
        ages = np.cumsum(random.uniform(0.3, 1.7, 400) * step)
        ages = np.append(ages[ages < life], life)
        wear = telling * np.exp((ages - life) / 30)
        noise = random.normal(0, 0.05, (3, ages.size))
        signals = {
            "heat": 60 + (-1) ** (unit % modes) * wear + noise[0],
            "flow": 8 - wear + noise[1],
            "hum": noise[2],
            "stuck": np.ones(ages.size),
        }
        if loads:
            load = signals["load"] = loads(random, ages.size)
            signals["heat"] += 5 * load + load**2
            signals["flow"] -= 4 * load
        signals |= {f"drift{each}": np.cumsum(random.normal(size=ages.size)) for each in range(drifting)}
        fleet.append(Trace(f"m{unit}", ages, signals, float(life), True))
    return fleet


def wiener_paths(count, seed=0, *, drift=0.1, spread=0.02, diffusion=0.1, noise=0.1, readings=60):
    """`level` starts at 0 and is read at uneven ages, about every 2."""
    random = np.random.default_rng(seed)
    fleet = []
    for unit in range(count):
        steps = np.append(0, random.uniform(1, 3, readings - 1))
        rises = random.normal(drift, spread) * steps + diffusion * np.sqrt(steps) * random.normal(size=readings)
        ages, levels = np.cumsum(steps), np.cumsum(rises) + random.normal(0, noise, readings)
        fleet.append(Trace(f"w{unit}", ages, {"level": levels}, float(ages[-1])))
    return fleet


def cut_short(fleet, seed=0, low=0.3, high=0.95):
    """Each unit as it stood at a random share of its life, and the life that it then had left."""
    shares = np.random.default_rng(seed).uniform(low, high, len(fleet))
    ages = [trace.ages[int(share * trace.ages.size)] for trace, share in zip(fleet, shares, strict=True)]
    running = [trace.until(float(age)) for trace, age in zip(fleet, ages, strict=True)]
    return running, np.array([trace.end_age for trace in fleet]) - ages


def changed(fleet, change):
    """With `change(name, values)` in place of each signal; None drops it."""
    signals = [{name: change(name, values) for name, values in trace.signals.items()} for trace in fleet]
    kept = [{name: values for name, values in own.items() if values is not None} for own in signals]
    return [replace(trace, signals=own) for trace, own in zip(fleet, kept, strict=True)]


def trained(fleet, kind, run=None, **settings):
    return train(training_set(Training(kind=kind, asset_class="any", **settings), fleet), run or Run())


def as_histories(fleet):
    return [
        {
            "id": trace.id,
            "ages": trace.ages.tolist(),
            "signals": {name: [v if v == v else None for v in own.tolist()] for name, own in trace.signals.items()},
            "failed": trace.failed,
        }
        for trace in fleet
    ]
