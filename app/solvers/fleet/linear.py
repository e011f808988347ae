"""Builds HiGHS models, rows first and then columns."""

import highspy
import numpy as np
from scipy import sparse

from app.solvers.arrays import Array
from app.solvers.highs import new_highs


def new_model(lower: Array, upper: Array, **options: bool | float | str) -> highspy.Highs:
    """With empty rows between these sides."""
    model = new_highs(**options)
    model.addRows(len(lower), lower.astype(float), upper.astype(float), 0, [0] * len(lower), [], [])
    return model


def add_columns(model: highspy.Highs, costs: Array, columns: sparse.csc_array, most: Array | float = np.inf) -> None:
    zeros = np.zeros(len(costs))
    entries = (columns.nnz, columns.indptr, columns.indices, columns.data)
    model.addCols(len(costs), costs.astype(float), zeros, (zeros + most).astype(float), *entries)
