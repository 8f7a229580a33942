"""Bounded caches. They live in the visitor's session, so no visitor can be served another's results."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from otcore import OtcoreError

T = TypeVar("T")


def remember(name: str, key: Hashable, compute: Callable[[], T], size: int = 8) -> T:
    """The result of `compute`, kept under `key` among the `size` most recently used of the cache `name`."""
    entries = _entries(name)
    value = entries.pop(key) if key in entries else compute()
    entries[key] = value
    while len(entries) > size:
        entries.popitem(last=False)
    return value


def outcome(compute: Callable[[], T]) -> T | OtcoreError:
    """The result of `compute`, or its error without the traceback, which would keep the data alive in a cache."""
    try:
        return compute()
    except OtcoreError as error:
        return error.with_traceback(None)


def recall(name: str, key: Hashable) -> Any:
    """What `remember` keeps under `key`, or None."""
    return _entries(name).get(key)


def _entries(name: str) -> OrderedDict[Hashable, Any]:
    return st.session_state.setdefault("caches", {}).setdefault(name, OrderedDict())
