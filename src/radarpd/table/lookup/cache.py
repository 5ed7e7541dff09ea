"""A cache that is bounded in size, and as quick to read as any dictionary."""

import threading
from typing import Any


class Cache(dict[Any, Any]):
    """Threads may `get` and `keep` at once. The oldest entries go first; the newest stays.

    Sizes are in the unit of `room`: bytes, or 1 for each entry.
    """

    def __init__(self, room: float) -> None:
        self._room = room
        self._lock = threading.Lock()
        self._sizes: dict[Any, float] = {}

    def keep(self, key: Any, value: Any, size: float) -> Any:
        with self._lock:
            self._room += self._sizes.pop(key, 0) - size
            while self._room < 0 and self._sizes:
                oldest = next(iter(self._sizes))
                self._room += self._sizes.pop(oldest)
                del self[oldest]
            self[key] = value
            self._sizes[key] = size
        return value
