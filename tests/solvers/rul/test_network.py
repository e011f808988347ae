import numpy as np
import pytest

from app.solvers.rul.network import Layout, train_network
from app.solvers.run import Run


def test_the_networks_learn_a_product_of_inputs_in_any_unit():
    random = np.random.default_rng(0)
    inputs = random.uniform(-1, 1, (2000, 2))
    wanted = inputs.prod(axis=1, keepdims=True)
    layout = Layout(members=2, hidden=(12, 12), outputs=1, steps=400)
    network = train_network(1e6 * inputs + 7, lambda outputs, rows: outputs - wanted[rows], layout, random, Run())
    probes = np.array([[0.5, 0.5], [-0.8, 0.5], [0, 0.9]])
    assert network.outputs(1e6 * probes + 7).mean(axis=0)[:, 0] == pytest.approx([0.25, -0.4, 0], abs=0.03)
