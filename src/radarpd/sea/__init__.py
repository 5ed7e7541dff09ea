"""From a radar and a sea, or from recorded returns, to `cnr_db`, `shape` and `rho_clutter`."""

from radarpd.sea.empirical import reflectivity_db, shape
from radarpd.sea.fitting import fit, fit_power
from radarpd.sea.geometry import cell_area_m2, grazing_deg
from radarpd.sea.result import Fit

__all__ = ["Fit", "cell_area_m2", "fit", "fit_power", "grazing_deg", "reflectivity_db", "shape"]
