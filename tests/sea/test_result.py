import pickle

import pytest

import radarpd
from radarpd import sea

pytestmark = pytest.mark.filterwarnings("error")
KEYS = dict(cnr_db=20.0, shape=1.5, rho_clutter=0.9)


def made(family):
    return sea.Fit(20.0, 0.1, 1.5, 0.05, 0.9, 0.01, family, 1.0, (), (0.5,) * 321)


def test_parameters_hold_the_family():
    fit = made("gaussian")
    assert fit.parameters == KEYS | {"clutter_correlation": "gaussian"}
    assert type(fit.parameters) is dict


def test_unpacking_warns_only_when_it_drops_a_family():
    assert dict(**made("markov")) == KEYS
    fit = made("gaussian")
    with pytest.warns(UserWarning, match=r"Use \*\*fit.parameters") as caught:
        beside = radarpd.threshold(1e-3, pulses=4, **fit, clutter_correlation="gaussian")
    assert [warning.filename for warning in caught] == [__file__]
    assert beside == radarpd.threshold(1e-3, pulses=4, **fit.parameters)


def test_other_uses_do_not_warn():
    fit = made("gaussian")
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert hash(fit) == hash(made("gaussian"))
    assert list(fit) == list(KEYS)
    assert dict(fit.items()) == KEYS
    assert "shape = 1.5 ± 0.05" in str(fit)
    assert "gaussian" in repr(fit)
    assert (fit.rho_texture, fit.rho_texture_error) == (None, None)
    assert len(fit.plot().axes) == 1
