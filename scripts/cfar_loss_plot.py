"""Draw docs/images/cfar_loss.png: python scripts/cfar_loss_plot.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import radarpd

SHAPES = np.geomspace(0.2, 50, 25)
CASE = dict(pd=0.9, pfa=1e-6, swerling=1, cnr_db=20, reference_cells=16)
NAMES = {"ca": "mean", "go": "greater half", "so": "smaller half", "os": "12th smallest"}

figure = Figure(figsize=(8.5, 3.8), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
for axes, window in zip(panels, ("independent", "shared"), strict=True):
    for (cfar, name), style in zip(NAMES.items(), ("-", "--", ":", "-."), strict=True):
        loss = radarpd.cfar_loss(**CASE, shape=SHAPES, cfar=cfar, reference_texture=window)
        axes.semilogx(SHAPES, loss, style, label=f"{cfar}: {name}")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(
        [0.2, 0.5, 1, 2, 5, 10, 20, 50], ["0.2", "0.5", "1", "2", "5", "10", "20", "50"]
    )
    axes.set(title=f'reference_texture="{window}"', xlabel="K shape (spikier to the left)")
    axes.grid(alpha=0.3)
panels[0].set_ylabel("CFAR loss (dB)")
panels[1].legend()
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "cfar_loss.png", dpi=110)
