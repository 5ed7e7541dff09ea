import h5py
import numpy as np
import pytest

from radarpd import InputError, sea

pytestmark = pytest.mark.filterwarnings("error")


def pairs(*shape):
    """Whole numbers, with a last axis of I and Q. Their squares overflow 16 bits."""
    rng = np.random.default_rng(0)
    texture = rng.gamma(2, 1 / 2, (*shape[:-1], 1, 1))
    return (np.sqrt(texture) * rng.normal(0, 1000, (*shape, 2))).round()


def compound(numbers, dtype, names=("real", "imag")):
    stored = np.empty(numbers.shape[:-1], [(name, dtype) for name in sorted(names)])
    stored[names[0]], stored[names[1]] = numbers[..., 0], numbers[..., 1]
    return stored


@pytest.mark.parametrize("shape", [(400, 8), (40, 10, 8)])
@pytest.mark.parametrize("dtype", ["<f4", ">i2"])
def test_compounds_and_pairs_are_read_as_complex(shape, dtype, tmp_path):
    numbers = pairs(*shape)
    expected = sea.fit(numbers[..., 0] + 1j * numbers[..., 1])
    assert sea.fit(numbers.astype(dtype)) == expected
    assert sea.fit(compound(numbers, dtype, ("I", "Q"))) == expected
    with h5py.File(tmp_path / "iq.mat", "w") as file:
        assert sea.fit(file.create_dataset("iq", data=compound(numbers, dtype))) == expected


def test_a_matlab_array_that_looks_transposed_is_named(tmp_path):
    with h5py.File(tmp_path / "iq.mat", "w") as file:
        for pulses, outcome in (
            (8, pytest.raises(InputError, match=r"dataset\[\(\)\].T")),
            (128, pytest.warns(UserWarning)),
        ):
            stored = file.create_dataset(str(pulses), data=compound(pairs(200, pulses), "f4").T)
            stored.attrs["MATLAB_class"] = b"single"
            with outcome as caught:
                sea.fit(stored)
            assert sea.fit(stored[()].T).shape == pytest.approx(2, rel=0.3)
    assert "read as 128 bursts of 200 pulses" in str(caught[0].message)


def test_unsigned_samples_are_warned_of():
    with pytest.warns(UserWarning) as caught:
        sea.fit((pairs(400, 8) + 2**15).astype(np.uint16))
    assert "subtract the mid-scale" in str(caught[0].message)


@pytest.mark.parametrize(
    ("iq", "message"),
    [
        (pairs(400, 8).reshape(-1, 2), r"iq.reshape\(-1, pulses, 2\)"),
        (pairs(400, 8).ravel(), r"iq.reshape\(-1, pulses, 2\)"),
        (compound(pairs(400, 8), "f4", ("gain", "phase")), "join its fields"),
        (np.ma.masked_greater(pairs(400, 8), 3000), "masked"),
        (np.ma.masked_array(compound(pairs(400, 8), "f4"), np.eye(400, 8, dtype=bool)), "masked"),
        (np.ones((10, 10, 10, 8), complex), "bursts by range cells by pulses"),
    ],
)
def test_other_forms_are_told_what_to_do(iq, message):
    with pytest.raises(InputError, match=message):
        sea.fit(iq)
