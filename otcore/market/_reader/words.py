"""The headings that mean something: dates, identifiers and the fields of a price table."""

import re
import unicodedata


def key(heading: str) -> str:
    """A heading without letter case, accents, punctuation a unit in brackets or a tooltip."""
    text = re.sub(r"(?<=\S)\s*[(\[][^)\]]*[)\]]$", "", unicodedata.normalize("NFKD", heading).casefold())
    text = re.sub(r"(?<=close)\W*(adjusted )?close price .*", "", text)  # a web page's tooltip, copied along
    return "".join(filter(str.isalnum, text))


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(key, text.split()))


DATES = _words(
    "date dates datum fecha data datetime timestamp time day week month year period observationdate tradedate caldt "
    "datadate dlycaldt mthcaldt timeperiod asofdate sasdate opentime unix epoch tag jour dato päivämäärä tarih "
    "tanggal дата 日期 交易日期 时间 日付 年月日 날짜 일자"
)
DATE_PARTS = {
    word: part
    for part, text in {
        "year": "year jahr année año anno ano jaar år vuosi rok yıl год 年 년",
        "month": "month monat mois mes mese maand månad måned kuukausi miesiąc ay месяц 月 월",
        "day": "day tag jour día giorno dag päivä dzień gün день 日 일",
    }.items()
    for word in _words(text)
}
IDENTIFIERS = _words("permno lpermno gvkey secid securityid assetid id figi schemecode")
"""Codes that stay with a security when its ticker changes."""
LABELS = _words(
    "ticker tickers symbol symbols tic sym ric asset stock security instrument series seriesid variable indicator "
    "code isin cusip sedol wkn fund name schemename fundname navname comnam conm"
)
"""What names a series, best first."""

# The field to read, best first. CRSP's PRC is not adjusted for splits, so its total return comes before it.
ADJUSTED = _words(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedprice adjprice "
    "adjustmentclose 調整後終値"
)
CLOSES = _words(
    "close closelast closeprice closingprice last lastprice pxlast schluss schlusskurs zuletzt cloture dernier cierre "
    "ultimo chiusura fechamento slot zamkniecie settle settlement price prices kurs cours precio nav netassetvalue "
    "slutkurs lukkekurs kapanış закрытие цена 收盘 收盘价 收盤 收盤價 終値 종가"
)
RETURNS = _words("ret dlyret mthret totalreturn return returns")
UNADJUSTED = _words("prc dlyprc mthprc prccd prccm prccq")
CRSP = _words("ret retx dlyret mthret prc dlyprc mthprc")
DELISTING_RETURNS, DELISTING_CODES = _words("dlret dlretx"), _words("dlstcd")
SPLIT_DIVISORS = _words("ajexdi ajexm ajexq cfacpr dlycumfacpr mthcumfacpr")
RETURN_FACTORS = _words("trfd trfm")
OTHER_FACTORS = _words("adjfactor adjustfactor adjustmentfactor splitfactor splitratio splitcoefficient 复权因子")
CORRECTIONS = (*DELISTING_RETURNS, *DELISTING_CODES, *SPLIT_DIVISORS, *RETURN_FACTORS, *OTHER_FACTORS)
VALUES = (*ADJUSTED, *CLOSES, *RETURNS, *UNADJUSTED, *_words("value obsvalue level wert"))
BARS = _words(
    "open high low openprice highprice lowprice pxopen pxhigh pxlow adjopen adjhigh adjlow eroffnung eroffn erster "
    "hoch tief ouverture ouv plushaut plusbas apertura maximo minimo massimo minimo abertura maxima minima otwarcie "
    "najwyzszy najnizszy açılış yüksek düşük открытие откр макс мин "
    "开盘 开盘价 最高 最高价 最低 最低价 開盤價 最高價 最低價 "
    "始値 高値 安値 시가 고가 저가"
)
EXTRAS = _words(
    "volume vol volumen wolumen pxvolume adjvolume umsatz stucke turnover change chg var dividends dividend "
    "stocksplits splits capitalgains openint openinterest vwap retx shrout hacim объем 成交量 成交额 出来高 거래량"
)
FIELDS = frozenset((*VALUES, *BARS, *EXTRAS, *CORRECTIONS))


def best(headings: list[str], wanted: tuple[str, ...]) -> int | None:
    """The position of the heading that comes first in `wanted`."""
    keys = [key(heading) for heading in headings]
    return next((keys.index(word) for word in wanted if word in keys), None)
