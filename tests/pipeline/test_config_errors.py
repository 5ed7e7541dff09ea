import pytest
from commands import SMALL_CONFIG

from radarpd import InputError
from radarpd.pipeline.config.table_config import load_config, parse_config

CA = "cfar: ca\naxes:\n  reference_cells: [8, 1024]"
CORRELATED = f"{CA}\n  rho_texture: {{min: 0, max: 1}}"


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.yaml").write_text(text, encoding)
    return load_config(tmp_path / "c.yaml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pulses: 4", "pulse: 4", "line 4: .*did you mean pulses"),
        ("pulses: 4", "pulses: 4.5", "line 4: axes.pulses"),
        ("0.5", "0,5", "line 6: axes.rho_clutter must be a number"),
        ("min: 1,", "min: 1,5,", "line 8: .*with a point"),
        ("[1, 2]", "[1,5, 2]", "line 5: 1,5 could be one number or two"),
        ("pulses: 4", "pulses: [1,024]", "line 4: 1,024 could be"),
        ("pulses: 4", "pulses: 4\n  pulses: 8", "line 5"),
        ("[1, 2]", "{min: 1, max: 2}", "kappa"),
        ("min: 0, max: 20", "min: 30, max: 20", "cnr_db"),
        ("name: small", "name: ../small", "name"),
        ("tolerance_db: 0.1", "tolerance_db: 0", "line 2: tolerance_db"),
        ("  pfa: {min: 1e-7, max: 1e-4}\n", "", "pfa"),
        ("axes:", "texture: pareto\naxes:", "shape"),
        ("axes:", "rank: 3\naxes:", "line 3: rank needs cfar"),
        ("axes:", "reference_texture: shared\naxes:", "line 3: reference_texture needs cfar"),
        ("axes:", "axes:\n  reference_cells: 8", "line 4: reference_cells needs cfar"),
        ("axes:", "cfar: ca\naxes:", "needs the key reference_cells"),
        ("axes:", "cfar: go\naxes:\n  reference_cells: [8, 9]", "line 5: .* even"),
        ("axes:", "cfar: os\nrank: 9\naxes:\n  reference_cells: [8, 16]", "line 4: rank must"),
        ("axes:", "cfar: ca\naxes:\n  reference_cells: {min: 8, max: 9}", "not a range"),
        ("axes:", "cfar: ca\nmethod: sp\naxes:\n  reference_cells: 8", "method"),
        ("axes:", "axes:\n  rho_texture: 0.5", "line 4: rho_texture needs cfar"),
        ("axes:", f"rho_texture: 0.5\n{CA}", "line 3: rho_texture is an axis"),
        ("axes:", f"{CORRELATED}\n  guard_cells: 2", "line 7: guard_cells is not an axis"),
        ("axes:", f"guard_cells: 2\n{CA}", "line 3: guard_cells needs the axis rho_texture"),
        ("axes:", f"guard_cells: 1\n{CORRELATED}", "line 3: guard_cells must be even"),
        ("axes:", f"reference_texture: independent\n{CORRELATED}", "line 7: .*not both"),
        ("axes:", CORRELATED.replace("1024", "1025"), "line 5: reference_cells must be at most"),
        ("axes:", f"interferers: 1\n{CA}", "line 3: interferers is only for the solver"),
        ("axes:", f"{CA}\n  interferer_sir_db: 9", "line 6: interferer_sir_db is only for"),
    ],
)
def test_a_bad_config_names_its_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, SMALL_CONFIG.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("infinity", ["inf", "Inf", ".inf"])
def test_spellings_and_encodings_give_one_config(tmp_path, encoding, infinity):
    text = SMALL_CONFIG.replace("[1, 2]", f"[{infinity}, 1]").replace("1e-7", "1E-07")
    config = loaded(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert config.axes["kappa"] == (1, float("inf"))
    assert config.axes["pfa"].min == 1e-7
    assert parse_config(config.resolved()) == config


@pytest.mark.parametrize(
    ("detector", "window"),
    [
        (CA, {"reference_texture": "independent"}),
        (CORRELATED, {"guard_cells": 2}),
        (f"guard_cells: 0\n{CORRELATED}", {"guard_cells": 0}),
        ("cfar: ca\naxes:\n  reference_cells: inf\n  rho_texture: [0, 1]", {"guard_cells": 2}),
    ],
)
def test_a_config_describes_its_window_in_one_way(tmp_path, detector, window):
    config = loaded(tmp_path, SMALL_CONFIG.replace("axes:", detector))
    assert {k: x for k, x in config.options.items() if "_texture" in k or "guard" in k} == window
    assert ("rho_texture" in config.axes) == ("guard_cells" in window)
    assert parse_config(config.resolved()) == config
