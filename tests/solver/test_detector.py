import numpy as np
import pytest

import radarpd
from radarpd.model.scenario import Scenario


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
