"""Bounded caches. Each visitor has their own, and one more holds what follows from the bundled data alone."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import streamlit as st

from otcore import OtcoreError

T = TypeVar("T")
_Entries = OrderedDict[Hashable, Any]
_ROOMIER = 4  # a shared cache holds so many times the entries of a visitor's


class _Commons:
    """The caches of all visitors. Whoever asks first computes, and the others wait for that."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._caches: dict[str, _Entries] = {}
        self._turns: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()

    def get(self, name: str, key: Hashable, compute: Callable[[], T], size: int) -> T:
        with self._lock:
            entries = self._caches.setdefault(name, OrderedDict())
            turn = self._turns.setdefault((name, key), threading.Semaphore())
        with turn:  # if one's run fails or is ended, the next in line computes
            value = self.find(name, key)
            value = compute() if value is None else value
            with self._lock:
                _keep(entries, key, value, size)
        return value

    def find(self, name: str, key: Hashable) -> Any:
        with self._lock:
            return self._caches.get(name, OrderedDict()).get(key)

    def clear(self) -> None:
        with self._lock:
            self._caches.clear()


commons = _Commons()


def remember(name: str, key: Hashable, compute: Callable[[], T], size: int = 8, *, shared: bool = False) -> T:
    """The result of `compute`, kept under `key` among the `size` most recently used of the cache `name`.

    A `shared` result is computed once for all visitors. So `key` must say all that it depends on, nobody may change
    it, and nothing that a visitor uploaded may go into it: pass `view.public`.
    """
    entries = _entries(name)
    if key in entries:
        value = entries[key]
    else:
        value = commons.get(name, key, compute, _ROOMIER * size) if shared else compute()
    _keep(entries, key, value, size)
    return value


def outcome(compute: Callable[[], T]) -> T | OtcoreError:
    """The result of `compute`, or its error without the traceback, which would keep the data alive in a cache."""
    try:
        return compute()
    except OtcoreError as error:
        return error.with_traceback(None)


def recall(name: str, key: Hashable, *, shared: bool = False) -> Any:
    """What `remember` keeps under `key`, or None."""
    own = _entries(name).get(key)
    return commons.find(name, key) if shared and own is None else own


def _entries(name: str) -> _Entries:
    return st.session_state.setdefault("caches", {}).setdefault(name, OrderedDict())


def _keep(entries: _Entries, key: Hashable, value: Any, size: int) -> None:
    entries[key] = value
    entries.move_to_end(key)
    while len(entries) > size:
        entries.popitem(last=False)
