"""Yahoo's chart service, played at the level of HTTP answers. yfinance's cookies, retries and parsing all run."""

import json
from http import HTTPStatus
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import pytest

DATES = pd.bdate_range("2021-01-04", periods=80)


class StandIn:
    def __init__(self):
        self.closes, self.zones, self.histories, self.waited = {}, {}, [], 0
        self.limited = 0  # how many more chart requests get a 429
        self.down = False
        self.page = None  # sent in place of JSON
        self.status = 200  # of every chart request; any other comes with an error in Yahoo's JSON
        self.currencies, self.ends, self.dates = {}, {}, {}  # by ticker; by default USD, 16:00 and DATES
        self.plain = set()  # tickers whose reply has no adjusted closes
        self.cut = {}  # by ticker, the slice of its rows that is sent
        for seed, name in enumerate(["AAA", "BBB", "CCC", "DDD", "^VIX", "CL=F"]):
            self.closes[name] = 50 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(DATES)).cumsum())

    def answer(self, url, params=None, **_):
        from curl_cffi import requests

        if self.down:
            raise requests.exceptions.ConnectionError("Could not connect")
        path = urlsplit(url).path
        status, body = 200, "crumb"
        if "/chart/" in path:
            status, body = self._chart(unquote(path.rpartition("/")[2]), params)
        elif "/finance/" in path:
            status, body = 404, json.dumps({"finance": {"result": None, "error": {"code": "Not Found"}}})
        response = requests.Response()
        response.url, response.status_code, response.ok, response.content = url, status, status < 400, body.encode()
        return response

    def _chart(self, ticker, params):
        if self.limited:
            self.limited -= 1
            return 429, "Too Many Requests"
        if self.page:
            return self.status, self.page
        if self.status != 200:
            error = {"code": HTTPStatus(self.status).phrase, "description": "Something went wrong"}
            return self.status, json.dumps({"chart": {"result": None, "error": error}})
        if ticker not in self.closes:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            return 404, json.dumps({"chart": {"result": None, "error": error}})
        if "period1" in params:
            self.histories.append(ticker)
        zone, adjusted = self.zones.get(ticker, "America/New_York"), self.closes[ticker]
        dates = self.dates.get(ticker, DATES)[: len(adjusted)]
        end = (dates[-1] + pd.Timedelta(f"{self.ends.get(ticker, '16:00')}:00")).tz_localize(zone)
        opens = (dates + pd.Timedelta(hours=9, minutes=30)).tz_localize(zone)
        stamps = [int(moment.timestamp()) for moment in opens]
        adjusted, raw = ([None if np.isnan(x) else x for x in adjusted * factor] for factor in (1, 1.25))
        session = {"timezone": "EST", "start": stamps[-1], "end": int(end.timestamp()), "gmtoffset": -18000}
        meta = {
            "currency": self.currencies.get(ticker, "USD"),
            "symbol": ticker,
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": zone,
            "regularMarketTime": stamps[-1],
            "priceHint": 2,
            "currentTradingPeriod": dict.fromkeys(["pre", "regular", "post"], session),
            "dataGranularity": "1d",
            "validRanges": ["1d", "5d", "1mo", "max"],
        }
        stamps, adjusted, raw = (rows[self.cut.get(ticker, slice(None))] for rows in (stamps, adjusted, raw))
        quote = dict.fromkeys(["open", "high", "low", "close"], raw) | {"volume": [100] * len(raw)}
        result = {
            "meta": meta,
            "timestamp": stamps,
            "indicators": {"quote": [quote], "adjclose": [{"adjclose": adjusted}]},
        }
        if ticker in self.plain:
            del result["indicators"]["adjclose"]
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    import curl_cffi
    import yfinance

    from otcore.market import _yahoo

    service = StandIn()
    for verb in ("get", "post"):
        monkeypatch.setattr(curl_cffi.requests.Session, verb, lambda _, url, **options: service.answer(url, **options))
    monkeypatch.setattr(curl_cffi.Curl, "perform", lambda *_, **__: pytest.fail("a request got past the stand-in"))
    monkeypatch.setattr(_yahoo, "sleep", lambda seconds: setattr(service, "waited", service.waited + seconds))
    now = _yahoo._now()
    monkeypatch.setattr(_yahoo, "_now", lambda: now)  # so that no exchange closes during a test
    monkeypatch.setenv("OTCORE_CACHE", str(tmp_path / "cache"))
    yfinance.set_tz_cache_location(str(tmp_path / "yfinance"))
    return service
