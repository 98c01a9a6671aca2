import numba
import numpy as np
import pytest

from mzd.compiled import inner_kernel
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats


class Scale(Struct, frozen=True):
    factor: float
    negates: bool


class Ledger(Struct):
    scale: Scale
    table: Floats
    count: int
    used: bool


@inner_kernel
def scale_row(ledger, row):
    for column in range(ledger.table.shape[1]):
        ledger.table[row, column] *= -ledger.scale.factor if ledger.scale.negates else ledger.scale.factor
        ledger.count += 1


@numba.njit(_nrt=False)
def scale_last_row(ledger):
    scale_row(ledger, len(ledger.table) - 1)
    ledger.used = True


def new_ledger(table):
    return Ledger(scale=Scale(factor=2.5, negates=True), table=table, count=0, used=False)


def test_python_and_kernels_share_arrays_and_numbers():
    ledger = new_ledger(np.ones((2, 3)))
    ledger.count = 10
    scale_last_row(ledger)
    assert ledger.table.tolist() == [[1, 1, 1], [-2.5, -2.5, -2.5]]
    assert (ledger.count, ledger.used) == (13, True)


def test_nothing_that_a_kernel_takes_for_constant_can_be_replaced():
    ledger = new_ledger(np.ones((2, 3)))
    with pytest.raises(AttributeError, match="table cannot be replaced"):
        ledger.table = np.ones((5, 5))
    with pytest.raises(AttributeError, match="factor cannot be replaced"):
        ledger.scale.factor = 1

    def rescale(scale):
        scale.factor = 1

    with pytest.raises(numba.TypingError, match="factor cannot be replaced"):
        numba.njit(rescale)(ledger.scale)


def test_refuses_missing_fields_and_strided_arrays():
    with pytest.raises(TypeError, match="takes exactly factor, negates"):
        Scale(factor=1.0)
    with pytest.raises(TypeError, match="contiguous"):
        new_ledger(np.ones((2, 3)).T)
