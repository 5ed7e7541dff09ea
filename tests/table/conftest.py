import math

import pytest

from radarpd.table.lookup import kernels


@pytest.fixture
def compiled(monkeypatch):
    """Queries take the kernels, however small they are."""
    monkeypatch.setattr(kernels, "_allowance", -1)


@pytest.fixture(params=[math.inf, -1], ids=["numpy", "compiled"])
def engine(request, monkeypatch):
    """Queries take NumPy alone, and then the kernels."""
    monkeypatch.setattr(kernels, "_allowance", request.param)
