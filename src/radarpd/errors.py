"""The errors and the warning that radarpd raises on purpose."""


class RadarpdError(Exception):
    """Base of every error below. The message stands alone, without a traceback."""


class InputError(RadarpdError, ValueError):
    """An argument, config or input file that cannot be used."""


class TableError(RadarpdError, ValueError):
    """A stored table that is missing, damaged, foreign or too new."""


class ConvergenceError(RadarpdError, RuntimeError):
    """A calculation that did not reach its accuracy."""


class BuildError(RadarpdError, RuntimeError):
    """A build that stopped without publishing."""


class NoClutterWarning(UserWarning):
    """Clutter was described, but `cnr_db` was left out, so the answer is for noise alone."""
