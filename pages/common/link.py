"""Settings as URL parameters and back. docs/dashboard.md describes the format."""

import base64
import csv
import datetime
import io
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any
from urllib.parse import quote_plus

from pages.common.mandate import AssetRow, Mandate, SectorRow
from pages.common.settings import FIELDS, LATEST, Settings

VERSION = 1
PARAMETERS = ("v", *FIELDS, "omitted")
UNREADABLE = (ValueError, TypeError, KeyError, OverflowError, RecursionError, csv.Error, zlib.error)

_ALWAYS = ("data", "rho", "rho_unit", "gamma", "gamma_unit", "eps")
_BULKY = {"assets": "the choice of assets", "x0": "the overrides of x₀", "mandate": "the constraints"}
_OWN = re.compile(r"[a-z_]+\.\w+")  # the name of a page's own setting
_LATEST = "latest"
_LONGEST = 8000  # characters of one parameter in a URL
_LARGEST_MANDATE = 2_000_000  # bytes, unpacked


def encode(settings: Settings, whole: bool = False) -> dict[str, str]:
    """The parameters of a link to `settings`. Unless it is `whole`, those too long for a URL are named in `omitted`."""
    link = {"v": str(VERSION)}
    for name, field in FIELDS.items():
        if (value := vars(settings)[name]) != field.usual or name in _ALWAYS:
            link[name] = _text(name, value)
    link |= dict(settings.own)
    if omitted := [name for name in _BULKY if not whole and len(quote_plus(link.get(name, ""))) > _LONGEST]:
        link = {name: text for name, text in link.items() if name not in omitted} | {"omitted": ",".join(omitted)}
    return link


def decode(link: Mapping[str, str]) -> tuple[Settings, list[str]]:
    """The settings in `link`, and a note on whatever could not be taken from it."""
    if link.get("v", "1") != str(VERSION):
        return Settings(), [
            f"This link is not in format {VERSION}, the one this dashboard reads, so the default view is shown. "
            "If a newer version of otcore made it, upgrade to open it."
        ]
    changes, unread = {}, []
    for name in FIELDS:
        if name in link:
            try:
                value = _value(name, link[name])
                Settings().changed(**{name: value})
                changes[name] = value
            except UNREADABLE:
                unread.append(name)
    settings = Settings(own=tuple(sorted(item for item in link.items() if _OWN.fullmatch(item[0])))).changed(**changes)
    notes = [f"The link's {', '.join(unread)} could not be read, so the default is used."] if unread else []
    if clipped := [name for name, x in changes.items() if isinstance(x, float) and x != vars(settings)[name]]:
        notes.append(f"The link's {', '.join(clipped)} lay out of range, so the nearest allowed value is used.")
    if lost := omissions(link):
        notes.append(f"This link was too short to carry {lost}, so this view differs from its sender's.")
    return settings, notes


def completed(link: Mapping[str, str], whole: Mapping[str, str]) -> dict[str, str]:
    """`link`, with what did not fit into it taken from `whole`."""
    lost = link.get("omitted", "").split(",")
    found = {name: whole[name] for name in _BULKY if name in lost and name in whole}
    return {**link, **found, "omitted": ",".join(name for name in lost if name not in found)}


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
    if name == "x0":
        return text_of([f"{covariate}:{x!r}" for covariate, x in value])
    if name == "mandate":
        packed = zlib.compress(json.dumps(asdict(value), separators=(",", ":")).encode())
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")
    return _LATEST if value == LATEST else text_of(value)


def _value(name: str, text: str) -> Any:
    field = FIELDS[name]
    if name in ("assets", "changes"):
        return split(text)
    if name == "x0":
        return {covariate: float(x) for covariate, x in (item.rsplit(":", 1) for item in split(text))}
    if name == "mandate":
        return _mandate(text)
    if (name, text) == ("date", _LATEST):
        return LATEST
    if text in field.choices or isinstance(field.usual, str):
        return text
    return plain(float if field.kind is int else field.kind, text)


def _mandate(text: str) -> Mandate:
    content = dict(json.loads(zlib.decompressobj().decompress(base64.urlsafe_b64decode(text + "=="), _LARGEST_MANDATE)))
    content["assets"] = tuple(AssetRow(*row) for row in content.get("assets", ()))
    content["sectors"] = tuple(SectorRow(*row) for row in content.get("sectors", ()))
    if "held_for" not in content:  # its forerunner was 1 unless set, and bore only on trading costs
        periods, costly = content.pop("holding_periods", 1.0), any(row.cost for row in content["assets"])
        content["held_for"] = periods if periods != 1 or costly or content.get("cost") else None
    return Mandate(**content)
