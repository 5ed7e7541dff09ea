"""A cache that is bounded in bytes, and as quick to read as any dictionary."""

import threading
from typing import Any


class Cache(dict[Any, Any]):
    """Threads may `get` and `keep` at once. The oldest entries go first; the newest stays."""

    def __init__(self, most_bytes: float) -> None:
        self._room, self._lock = most_bytes, threading.Lock()
        self._sizes: dict[Any, float] = {}

    def keep(self, key: Any, value: Any, size: float) -> Any:
        with self._lock:
            self._room += self._sizes.pop(key, 0) - size
            while self._room < 0 and self._sizes:
                oldest = next(iter(self._sizes))
                self._room += self._sizes.pop(oldest)
                del self[oldest]
            self[key], self._sizes[key] = value, size
        return value
