import numpy as np
import pytest

import radarpd
from radarpd.model.scenario import Scenario

CA = {"cfar": "ca", "reference_cells": 9}


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"cfar": "cell"}, "cfar must be one of ca, go, so, os"),
        ({"cfar": "ca"}, "needs reference_cells"),
        ({"reference_cells": 16}, "reference_cells needs cfar"),
        ({"rank": 3}, "rank needs cfar"),
        ({"reference_texture": "shared"}, "reference_texture needs cfar"),
        ({"cfar": "ca", "reference_cells": 8, "reference_texture": "own"}, "reference_texture"),
        *(({"cfar": "ca", "reference_cells": n}, "2 to 65536") for n in (1, 2.5, 65537, np.nan)),
        ({"cfar": "go", "reference_cells": [8, 7]}, "even for cfar go.*not 7"),
        ({"cfar": "so", "reference_cells": np.inf}, "inf only for cfar ca"),
        ({"cfar": "ca", "reference_cells": 8, "rank": 6}, "rank is only for cfar os"),
        ({"cfar": "os", "reference_cells": [16, 8], "rank": 9}, r"reference_cells \(8\), not 9"),
        ({"cfar": "os", "reference_cells": 8, "rank": 0}, "rank must be"),
        ({"cfar": "os", "reference_cells": [8, 9], "rank": [1, 2, 3]}, "broadcast"),
        *(
            ({name: 0}, f"{name} needs cfar")
            for name in ("rho_texture", "guard_cells", "interferers", "interferer_sir_db")
        ),
        (CA | {"rho_texture": 0, "reference_texture": "independent"}, "not both"),
        *((CA | {"rho_texture": x}, "rho_texture must be from 0 to 1") for x in (-0.1, 2, np.nan)),
        (CA | {"reference_cells": [1024, 1025], "rho_texture": 0.5}, "at most 1024.*not 1025"),
        (CA | {"reference_cells": np.inf, "rho_texture": [0, 0.5]}, "at most 1024.*not inf"),
        *((CA | {"guard_cells": n}, "guard_cells must be .*even") for n in (-2, 3, 0.5, np.inf)),
        (CA | {"reference_cells": [8, 9], "guard_cells": [0, 2, 4]}, "broadcast"),
        (CA | {"interferers": [4, 5], "interferer_sir_db": 9}, r"reference_cells \(4\), not 5"),
        (CA | {"interferers": 1.5, "interferer_sir_db": 9}, "interferers must be a whole"),
        (CA | {"interferers": [0, 1]}, "needs interferer_sir_db"),
        (CA | {"interferer_sir_db": 9}, "needs interferers"),
        *((CA | {"interferers": 1, "interferer_sir_db": x}, "finite") for x in (np.inf, np.nan)),
        (CA | {"reference_cells": np.inf, "interferers": 1}, "finite reference_cells"),
    ],
)
def test_a_bad_combination_is_named(wrong, words):
    with pytest.raises(radarpd.InputError, match=words):
        radarpd.threshold(1e-6, **wrong)


def test_a_scenario_carries_the_detector():
    found = Scenario.of(cfar="os", reference_cells=10.0, reference_texture="shared", cnr_db=9)
    assert (found.cfar, found.reference_cells, found.rank) == ("os", 10, 8)
    assert found.reference_texture == "shared"
    assert Scenario.of(cfar="ca", reference_cells=np.inf).rank is None
    assert Scenario.of().cfar is Scenario.of().reference_cells is None


@pytest.mark.parametrize(
    ("given", "window"),
    [
        ({}, (0, 2, 0, -np.inf)),
        ({"reference_texture": "shared", "guard_cells": 4}, (1, 4, 0, -np.inf)),
        ({"rho_texture": 0.5, "interferers": 0, "interferer_sir_db": 9}, (0.5, 2, 0, -np.inf)),
        ({"guard_cells": 0, "interferers": 4.0, "interferer_sir_db": 9}, (0, 0, 4, 9)),
    ],
)
def test_a_scenario_resolves_the_window(given, window):
    s = Scenario.of(**CA, cnr_db=9, **given)
    assert (s.rho_texture, s.guard_cells, s.interferers, s.interferer_sir_db) == window
    assert type(s.guard_cells) is type(s.interferers) is int


def test_a_guard_that_cannot_matter_still_broadcasts():
    found = radarpd.threshold(1e-3, **CA, guard_cells=[0, 2, 4])
    assert found == pytest.approx(np.full(3, 9 * (1e3 ** (1 / 9) - 1)))
    with pytest.raises(radarpd.InputError, match="guard_cells must be a single number"):
        Scenario.of(**CA, guard_cells=[0, 2])


def test_a_correlated_texture_without_clutter_is_warned_of():
    with pytest.warns(radarpd.NoClutterWarning, match="rho_texture has no effect"):
        Scenario.of(**CA, rho_texture=0.5)
