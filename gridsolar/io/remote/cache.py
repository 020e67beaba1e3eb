"""What was fetched last stays in memory, since samples and neighbouring blocks share chunks."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from weakref import WeakValueDictionary

_CAPACITY = 2**28  # bytes, in each process
_OVERHEAD = 500  # bytes for an entry, so that absent chunks count too


class _Turn:
    """Lets one thread fetch while the others that want the same bytes wait."""

    def __init__(self) -> None:
        self.lock = threading.Lock()


class _Cache:
    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, bytes | None] = OrderedDict()
        self._turns: WeakValueDictionary[Hashable, _Turn] = WeakValueDictionary()
        self._size = 0
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> bytes | None:
        with self._lock:
            return self._kept.get(key)

    def get(self, key: Hashable, fetch: Callable[[], bytes | None]) -> bytes | None:
        """The bytes under ``key``, fetched if they are not kept. A failure is never kept."""
        with self._lock:
            turn = self._turns.setdefault(key, _Turn())
        with turn.lock:
            with self._lock:
                if key in self._kept:
                    self._kept.move_to_end(key)
                    return self._kept[key]
            data = fetch()
            self._keep(key, data)
            return data

    def _keep(self, key: Hashable, data: bytes | None) -> None:
        with self._lock:
            self._kept[key] = data
            self._size += len(data or b"") + _OVERHEAD
            while self._size > _CAPACITY and len(self._kept) > 1:
                _, oldest = self._kept.popitem(last=False)
                self._size -= len(oldest or b"") + _OVERHEAD


FETCHED = _Cache()
