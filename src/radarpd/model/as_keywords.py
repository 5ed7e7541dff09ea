"""Results that go on to the solver or a table as `**result`."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar


class AsKeywords(Mapping[str, Any]):
    """A mapping of the attributes that `_KEYS` names."""

    _KEYS: ClassVar[tuple[str, ...]]

    def __getitem__(self, name: str) -> Any:
        if name not in self._KEYS:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._KEYS)

    def __len__(self) -> int:
        return len(self._KEYS)
