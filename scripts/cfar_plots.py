"""Draw the two pictures of docs/cfar.md, in about a minute: python scripts/cfar_plots.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import radarpd

IMAGES = Path(__file__).parents[1] / "docs" / "images"
STYLES = "-", "--", "-.", ":"
LENGTHS = np.geomspace(0.1, 1000, 41)
"""In cells. The scores' correlation falls to 1/e over one."""
NAMES = {"ca": "mean", "go": "greater half", "so": "smaller half", "os": "12th smallest"}


def loss_against_length():
    figure = Figure(figsize=(8.5, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    case = dict(pd=0.9, pfa=1e-6, swerling=1, cnr_db=20, cfar="ca")
    for axes, shape in zip(panels, (0.5, 3), strict=True):
        for cells, style in zip((8, 16, 32, 128), STYLES, strict=True):
            window = dict(reference_cells=cells, rho_texture=np.exp(-1 / LENGTHS))
            loss = radarpd.cfar_loss(**case, **window, shape=shape)
            axes.semilogx(LENGTHS, loss, style, label=f"{cells} cells")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_xticks([0.1, 1, 10, 100, 1000], ["0.1", "1", "10", "100", "1000"])
        axes.set(title=f"K shape {shape}", xlabel="The texture's correlation length (cells)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("CFAR loss (dB)")
    panels[1].legend()
    figure.savefig(IMAGES / "cfar_loss.png", dpi=110)


def pd_against_interferer():
    figure = Figure(figsize=(8.5, 3.8), layout="constrained")
    panels, sirs_db = figure.subplots(1, 2, sharey=True), np.arange(0, 52, 2)
    case = dict(swerling=1, cnr_db=20, shape=3, reference_cells=16, rho_texture=0.9)
    for axes, count in zip(panels, (1, 6), strict=True):
        for (cfar, name), style in zip(NAMES.items(), STYLES, strict=True):
            others = dict(interferers=count, interferer_sir_db=sirs_db)
            pd = radarpd.pd(25, 1e-6, **case, **others, cfar=cfar)
            axes.plot(sirs_db, pd, style, label=f"{cfar}: {name}")
        title = "One interferer" if count == 1 else f"{count} interferers, on one side"
        axes.set(title=title, xlabel="Each interferer's SIR (dB)", ylim=(0, 1))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Pd of a target at 25 dB")
    panels[1].legend(loc="center right")
    figure.savefig(IMAGES / "cfar_interferers.png", dpi=110)


loss_against_length()
pd_against_interferer()
