"""The choices that a table fixes once: keys of a config, flags of `solve`, and CSV columns."""

from radarpd.model.correlation import FAMILIES
from radarpd.model.parameters import METHODS, MODELS
from radarpd.model.texture import TEXTURES

OPTIONS = {
    "model": MODELS,
    "method": METHODS,
    "texture": tuple(TEXTURES),
    "target_correlation": tuple(FAMILIES),
    "clutter_correlation": tuple(FAMILIES),
}
"""The first of each is its default."""
