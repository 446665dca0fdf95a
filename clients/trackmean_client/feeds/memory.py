"""What a decoder remembers over months, within a bound."""

from collections import OrderedDict
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Recent(Generic[Key, Value]):
    """A mapping that forgets the entries that were put longest ago."""

    def __init__(self, most: int = 100_000) -> None:
        self._most, self._entries = most, OrderedDict[Key, Value]()
        self.get, self.pop, self.values = self._entries.get, self._entries.pop, self._entries.values

    def __len__(self) -> int:
        return len(self._entries)

    def put(self, key: Key, value: Value) -> None:
        entries = self._entries
        entries[key] = value
        entries.move_to_end(key)
        if len(entries) > self._most:
            entries.popitem(last=False)
