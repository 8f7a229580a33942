"""Settings as URL parameters and back. docs/dashboard.md describes the format."""

import base64
import csv
import datetime
import io
import json
import re
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any
from urllib.parse import quote_plus

from otcore import Constraints, Strategy
from otcore.market import Market
from pages.common import link_v1
from pages.common.fields import FIELDS, LATEST, PAIRS
from pages.common.settings import Settings

VERSION = 2
PARAMETERS = ("v", *FIELDS, "strategy", "as_saved", "mandate", "omitted")
UNREADABLE = (ValueError, TypeError, KeyError, OverflowError, RecursionError, csv.Error, zlib.error)

_OF_THE_VIEW = [each.name for each in fields(Settings) if each.name in FIELDS]
_WHOLE = ("rho", "rho_unit", "gamma", "gamma_unit", "eps")  # a link with all of these states a whole strategy
_BULKY = {
    "assets": "the choice of assets",
    "x0": "the overrides of x₀",
    "weights": "the fixed weights",
    "strategy": "the constraints",
    "mandate": "the constraints",
}
_OWN = re.compile(r"[a-z_]+\.\w+")  # the name of a page's own setting
_LATEST = "latest"
_LONGEST = 8000  # characters of one parameter in a URL
_LARGEST_PACKED = 2_000_000  # bytes, unpacked


def encode(settings: Settings, saved: Settings | None = None, whole: bool = False) -> dict[str, str]:
    """The parameters of a link to `settings`. Unless it is `whole`, those too long for a URL are named in `omitted`.

    A link into a workspace leaves out a strategy that is the `saved` one, and so follows later saves.
    """
    start = saved if saved is not None and _method(saved) == _method(settings) else Settings()
    link = {"v": str(VERSION)} | ({} if start is saved else _of_the_method(*_method(settings)))
    link |= {
        x: _text(x, settings.values[x]) for x in _OF_THE_VIEW if x == "data" or settings.values[x] != start.values[x]
    }
    link |= dict.fromkeys(dict(start.of_pages), "") | dict(settings.of_pages)
    if not whole and saved is not None and _too_long(link.get("strategy", "")):
        link |= _beside(settings.strategy, saved.constraints)
    if omitted := [name for name in _BULKY if not whole and _too_long(link.get(name, ""))]:
        link = {name: text for name, text in link.items() if name not in omitted} | {"omitted": ",".join(omitted)}
    return link


def decode(
    link: Mapping[str, str], market_of: Callable[[str], Market], saved: Settings | None = None
) -> tuple[Settings, list[str]]:
    """The settings in `link`, and a note on whatever could not be taken from it.

    `market_of` finds a data set by its name. In a workspace, a link with no whole strategy changes the `saved` ones.
    """
    start = saved if saved is not None and not link.keys() >= set(_WHOLE) else Settings()
    if link.get("v", "1") not in ("1", str(VERSION)):
        return saved or Settings(), [
            f"This link is not in format {VERSION}, the one this dashboard reads, so the default view is shown. "
            "If a newer version of otcore made it, upgrade to open it."
        ]
    unread: list[str] = []
    settings = _with_packed(start, link, market_of, saved, unread)
    changes = {}
    for name in (name for name in FIELDS if name in link and link[name] != _text(name, settings.values[name])):
        try:
            settings.changed(**{name: (value := _value(name, link[name]))})
            changes[name] = value
        except UNREADABLE:
            unread.append(name)
    if link.get("v") == "1" and start is not saved and "window" not in link:
        changes["window"] = link_v1.window(market_of(link.get("data", "")))
    settings = settings.changed(**changes)
    for name, text in (item for item in link.items() if _OWN.fullmatch(item[0])):
        settings = settings.with_page_setting(name, None if not text and name in dict(start.of_pages) else text)
    notes = [f"The link's {', '.join(unread)} could not be read, so the default is used."] if unread else []
    moved = [name for name, x in changes.items() if isinstance(x, float) and x != settings.values[name]]
    if clipped := [name for name in moved if name != "margin" or settings.bounded]:
        notes.append(f"The link's {', '.join(clipped)} lay out of range, so the nearest allowed value is used.")
    if lost := omissions(link):
        instead = "this view differs from its sender's" if saved is None else "those of the workspace are used"
        notes.append(f"This link was too short to carry {lost}, so {instead}.")
    return settings, notes


def _with_packed(
    start: Settings,
    link: Mapping[str, str],
    market_of: Callable[[str], Market],
    saved: Settings | None,
    unread: list[str],
) -> Settings:
    """`start` with the parts of the strategy that no control states."""
    lost, kept = link.get("omitted", "").split(","), saved or Settings()
    if {"strategy", "mandate"}.intersection(lost):
        start = start.changed(constraints=kept.constraints)
    for name in (name for name in ("strategy", "mandate") if name in link):
        try:
            content = zlib.decompressobj().decompress(base64.urlsafe_b64decode(link[name] + "=="), _LARGEST_PACKED)
            if name == "mandate":
                market = market_of(link.get("data", ""))
                start = start.changed(constraints=link_v1.constraints(dict(json.loads(content)), market))
            else:
                judged = FIELDS["eta"].usual if link.get("means_aside") == "1" else None
                start = replace(start, strategy=Strategy.from_toml(content), judged_eta=judged)
                if shared := {x: vars(kept.constraints)[x] for x in split(link.get("as_saved", ""))}:
                    start = start.changed(constraints=replace(start.constraints, **shared))
        except UNREADABLE:
            unread.append(name)
    return start.changed(assets=kept.assets) if "assets" in lost else start


def _method(settings: Settings) -> tuple[Strategy, frozenset[Any], float | None]:
    return settings.strategy, settings.spares, settings.judged_eta


@lru_cache(maxsize=8)
def _of_the_method(strategy: Strategy, spares: frozenset[Any], judged_eta: float | None) -> dict[str, str]:
    """Each control that is not at its default. Where those do not say everything, the strategy's file is added."""
    values = Settings(strategy, spares, judged_eta).values
    stated = {x: values[x] for x in FIELDS if x in _WHOLE or values[x] != FIELDS[x].usual}
    link = {name: _text(name, value) for name, value in stated.items()}
    with suppress(*UNREADABLE):
        if Settings().changed(**{name: _value(name, text) for name, text in link.items()}).strategy == strategy:
            return link
    return link | {"strategy": _packed(strategy)}


def _beside(strategy: Strategy, saved: Constraints) -> dict[str, str]:
    """A strategy that is too long for a link, without the tables that it shares with the `saved` constraints."""
    limits = strategy.constraints or Constraints()
    tables = [name for name, x in vars(limits).items() if isinstance(x, dict | tuple) and x and name != "holdings"]
    shared = [
        name for name in tables if type(vars(saved)[name]) in (dict, tuple) and vars(limits)[name] == vars(saved)[name]
    ]
    shorter = replace(limits, **{name: getattr(Constraints, name) for name in shared})
    return {"strategy": _packed(replace(strategy, constraints=shorter)), "as_saved": text_of(shared)}


def _packed(strategy: Strategy) -> str:
    return base64.urlsafe_b64encode(zlib.compress(strategy.to_toml().encode())).decode().rstrip("=")


def _too_long(text: str) -> bool:
    return len(quote_plus(text)) > _LONGEST


def omissions(link: Mapping[str, str]) -> str:
    """What did not fit into `link`, in words."""
    return " and ".join(words for name, words in _BULKY.items() if name in link.get("omitted", "").split(","))


def is_ours(name: str) -> bool:
    """Whether a URL parameter of this name is a setting."""
    return name in PARAMETERS or bool(_OWN.fullmatch(name))


def text_of(value: Any) -> str:
    """A plain value, or a tuple or list of them, as a link spells it."""
    if isinstance(value, tuple | list):
        line = io.StringIO()
        csv.writer(line).writerow(map(text_of, value))
        return line.getvalue().removesuffix("\r\n")
    if isinstance(value, bool):
        return str(int(value))
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else "" if value is None else str(value)


def plain(kind: type, text: str) -> Any:
    """The inverse of `text_of` for one value. It raises one of `UNREADABLE`."""
    if kind is bool:
        return {"0": False, "1": True}[text]
    return datetime.date.fromisoformat(text) if kind is datetime.date else kind(text)


def split(text: str) -> list[str]:
    return next(csv.reader([text]), [])


def _text(name: str, value: Any) -> str:
    if name in PAIRS:
        return text_of([f"{key}:{x!r}" for key, x in value])
    if isinstance(value, dict):  # divisors for the scaling, which only the strategy's file can state
        return "given"
    return _LATEST if value == LATEST else text_of(value)


def _value(name: str, text: str) -> Any:
    field = FIELDS[name]
    if name in ("assets", "changes"):
        return split(text)
    if name in PAIRS:
        return {key: float(x) for key, x in (item.rsplit(":", 1) for item in split(text))}
    if (name, text) == ("date", _LATEST):
        return LATEST
    if text == "" and field.usual is None:
        return None
    if text in field.choices or isinstance(field.usual, str):
        return text
    return plain(float if field.kind is int else field.kind, text)
