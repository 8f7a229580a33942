"""Users' text (tickers, column names, file names) stays text wherever it is shown or saved."""

import html
import re
from typing import Any

import pandas as pd

from otcore._checks import listed

__all__ = ["adjective", "counted", "escape_html", "escape_markdown", "every", "listed", "subscripted", "to_csv"]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
_JOINER = "\u2060"


def to_csv(frame: pd.DataFrame | pd.Series, index: bool = True) -> str:
    """The table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula.

    Examples
    --------
    >>> to_csv(pd.Series({"=1+1": 0.5}, name="weight")).splitlines()
    [',weight', "'=1+1,0.5"]
    """
    safe = frame.to_frame() if isinstance(frame, pd.Series) else frame.copy()
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_as_text))
    safe.index, safe.columns = _labels(safe.index), _labels(safe.columns)
    return str(safe.to_csv(index=index, lineterminator="\n"))


def unguard(text: str) -> str:
    """Undo the apostrophe that `to_csv` adds, so that a saved table reads back as it was."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def escape_markdown(text: object) -> str:
    """`text` as Markdown that shows exactly those characters, on one line.

    Examples
    --------
    >>> print(escape_markdown("*BRK*"))
    \\*BRK\\*
    """
    plain = " ".join(str(text).split())
    # Emoji codes, icons and bare links are recognised after escapes are undone; an invisible joiner breaks them up.
    plain = re.sub(r"(:(?=[^\s\d])|:(?=\w+:)|@(?=\w)|www(?=\.)|-(?=[->])|[<>](?=[-=]))", rf"\1{_JOINER}", plain)
    return _PUNCTUATION.sub(r"\\\g<0>", plain)


def escape_html(text: object) -> str:
    """`text` for HTML and for Plotly's labels, which also read $…$ as TeX and %{…} as a template.

    Examples
    --------
    >>> escape_html("<b>AT&T")
    '&lt;b&gt;AT&amp;T'
    """
    escaped = html.escape(str(text), quote=False)
    return escaped.replace('"', "&#34;").replace("'", "&#39;").replace("$", "&#36;").replace("%{", "%&#123;")


def shortened(text: object, longest: int) -> str:
    """`text` in at most `longest` characters, with an ellipsis where it is cut."""
    return whole if len(whole := str(text)) <= longest else whole[: longest - 1] + "…"


def counted(count: int, noun: str) -> str:
    """Such as "1 day" and "1,200 days".

    Examples
    --------
    >>> counted(1, "asset"), counted(2000, "asset")
    ('1 asset', '2,000 assets')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def every(count: int, noun: str) -> str:
    """How often something is done.

    Examples
    --------
    >>> every(1, "month"), every(21, "day")
    ('every month', 'every 21 days')
    """
    return f"every {noun if count == 1 else counted(count, noun)}"


def subscripted(text: object) -> str:
    """`text` with ρ_min and ρ_max set as ρₘᵢₙ and ρₘₐₓ, in characters that need no markup.

    Examples
    --------
    >>> subscripted("above ρ_min")
    'above ρₘᵢₙ'
    """
    return str(text).replace("ρ_min", "ρₘᵢₙ").replace("ρ_max", "ρₘₐₓ")


def adjective(period: str) -> str:
    """Such as "daily" for "day".

    Examples
    --------
    >>> adjective("month")
    'monthly'
    """
    return "daily" if period == "day" else period + "ly"


def _as_text(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def _labels(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.MultiIndex):
        index = pd.MultiIndex.from_arrays([_labels(index.get_level_values(level)) for level in range(index.nlevels)])
    elif index.dtype.kind not in "biufM":
        index = index.map(_as_text)
    return index.set_names([_as_text(name) for name in index.names])
