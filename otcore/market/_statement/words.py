"""The words of a statement: what its headings mean, and which labels stand for cash or for a total."""

import re
import unicodedata
from collections.abc import Hashable, Iterable


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


CURRENCIES = frozenset(
    _words(
        "usd eur gbp gbx chf jpy cad aud nzd cny cnh hkd sgd sek nok dkk pln czk huf inr krw brl mxn zar twd ils try "
        "rub idr thb myr php sar aed clp"
    )
)
_SMALL = frozenset(_words("of the in at on and des der am im und du de d en et del della di do da van y e no"))
_PERCENT = frozenset(_words("% percent percentage pct prozent procent pourcentage porcentaje percentuale"))

# Each role's headings, best first, without spaces, accents, small words or currencies.
_ROLES = {
    "symbol": _words(
        "ticker tickers symbol symbols tickersymbol stockticker holdingticker holdingsticker issuerticker "
        "emittententicker tic sym ric epic kurzel symbole simbolo symbool symbolisin symboolisin symbolcusip "
        "financialinstrument tradingsymbol code codigo isin codeisin isincode cusip sedol wkn valor identifier "
        "codigonegociacao kortnamn sembol kod тикер код securityid 銘柄コード コード 证券代码 股票代码 代码 "
        "股票代號 代號 종목코드"
    ),
    "name": _words(
        "asset assets instrument security stock name securityname investmentname holdingname fundname companyname "
        "description securitydescription investment company fund product produkt produit producto prodotto "
        "bezeichnung wertpapier wertpapiername wertpapierbezeichnung titel libelle nom titre nombre nome titolo ativo "
        "activo naam fonds namn navn nazwa walor nimi nazev nev eszkoz наименование название инструмент "
        "銘柄 銘柄名 銘柄名称 ファンド名 证券名称 名称 股票名稱 종목명"
    ),
    "shares": _words(
        "quantity qty shares sharesheld quantityheld numbershares units unitsheld sharesunits sharespar "
        "sharesparvalue sharequantity netquantity stuck stueck stucke stk stuckzahl stucknominale stucknom "
        "stucknominal anzahl bestand menge nominale nominal quantite qte cantidad titulos acciones quantita "
        "quantidade aantal antal antall volym ilosc liczba maara pocet mennyiseg darab adet количество "
        "ownedquantity sshprnamt 数量 保有数量 保有株数 保有口数 持仓数量 股票余额 股數 보유수량 수량"
    ),
    "price": _words(
        "lastprice currentprice marketprice markprice closeprice closingprice shareprice unitprice pricepershare "
        "price mark last close closing ltp nav aktuellerkurs aktkurs bewertungskurs schlusskurs letzterkurs kurs preis "
        "derniercours coursactuel cours cloture prix precioactual ultimoprecio cotizacion precio ultimoprezzo prezzo "
        "cotacao precofechamento preco slotkoers koers senastekurs senestekurs sistekurs cena kurssi arfolyam fiyat "
        "цена 現在値 基準価額 最新价 市价 现价 市價 현재가"
    ),
    "value": _words(
        "marketvalue mktval mktvalue marketval currentvalue curval positionvalue totalvalue holdingvalue "
        "basemarketvalue marketvaluebase marketfairvalue "
        "fairvalue netliq value valuation mv kurswert marktwert depotwert aktuellerwert "
        "gesamtwert totalwert wert valorisation valeurmarche "
        "valeuractuelle valeur valormercado valoractual valor controvalore "
        "valoremercato valore marktwaarde waarde marknadsvarde varde markedsverdi verdi markedsværdi værdi "
        "wartosc valoratualizado markkinaarvo arvo hodnota ertek piyasadegeri стоимость "
        "評価額 時価評価額 市值 最新市值 평가금액"
    ),
    "weight": _words(
        "weight weights weighting portfolioweight currentweight marketweight fundweight wgt wt allocation gewicht "
        "gewichtung anteil depotanteil poids ponderation peso ponderacion weging vikt andel waga udzial "
        "vægt vekt paino osuus podil vaha suly доля вес 構成比 比率 权重 占比 權重 비중"
    ),
    "amount": _words(
        "holding holdings position positions amount balance betrag montant importe importo bedrag saldo tutar"
    ),
    "kind": _words(
        "assetclass securitytype assettype assetcategory instrumenttype investmenttype anlageklasse wertpapierart "
        "gattung classeactifs type typ tipo category putcall callput"
    ),
    "sector": _words("sector gicssector sektor secteur settore setor branche industry group"),
    "account": _words("accountnumber account accountid clientaccountid accountname depot depotnummer konto compte"),
    "side": _words("side longshort ls direction"),
    "action": _words("transactiontype buysell transaction action"),
    "currency": _words("currency currencyprimary ccy wahrung devise divisa moneda valuta moeda"),
    "multiplier": _words("mult multiplier"),
    "rate": _words("fxratetobase"),
    "date": _words("date asdate reportdate positiondate stichtag datum fecha"),
    "detail": _words("datadiscriminator levelofdetail leveldetail"),
}
AMOUNTS = ("shares", "value", "weight", "amount")
_WHOLES = _words(
    "current account acct portfolio netassets tonetassets "
    "tonav totalnetassets assets fund funds total nav depot depots portefeuille "
    "cartera portafoglio carteira fondsvermogens"
)
_ADDS = frozenset(_words("buy bought purchase b bot cover deposit reinvest reinvestment kauf achat compra"))
_TAKES = frozenset(_words("sell sold sale s sld short withdrawal withdraw withdrawn verkauf vente venta"))
_SCALES = {
    1e3: r"\bthousands?\b|\(\W*(x\W*1,?)?000s?\)|['’]000|\bt(eur|chf|usd)\b|千円",
    1e5: r"\bla(kh|c)s?\b",
    1e6: r"\bmillions?\b|\bmio\b|百万円",
    1e7: r"\bcrores?\b",
}
_SIGNS = {"£": "GBP", "€": "EUR", "₹": "INR", "円": "JPY", "US$": "USD", "Rs.": "INR"}
_NOT_HELD = frozenset(_words("min max minimum maximum least greatest lower upper cap floor active benchmark target"))
_NOT_CURRENT = frozenset(_words("cost purchase book average avg change gain loss prior previous einstand kauf"))
_TRADES = frozenset(
    _words(
        "tradedate settlementdate transactiontype transactiondate action buysell proceeds datetime commission "
        "buchungstag transaktionsart orderid"
    )
)
_HELD = frozenset(_words("currentprice marketvalue currentvalue"))

_CASH = frozenset(
    _words(
        "cash margin sweep pending unsettled geld bargeld barbestand barmittel guthaben kontostand kontoguthaben "
        "liquiditat liquide verrechnungskonto geldkonto kasse especes liquidites tresorerie efectivo liquidez "
        "liquidita contanti caixa dinheiro kontanter likvider contanten liquiditeiten gotowka "
        "barguthaben bankguthaben kateinen hotovost keszpenz nakit денежные деньги receivables "
        "現金 预留现金 现金 可用资金 资金余额 預り金 현금 예수금"
    )
)
_ABOUT_CASH = CURRENCIES | frozenset(
    _words(
        "investments investment equivalents equivalent balance balances fund ftx money market or other derivatives "
        "derivate oder net assets activity account bank deposit deposits core position free available ending "
        "collateral loan debit tx us dollar "
        "dollars euro mittel saldo solde disponible disponibles compte payables current "
        "средства"
    )
)
_MONEY_FUND = re.compile(r"money (market|mkt|fund)|\bmmkt\b|geldmarkt|\bcash reserves\b|\bsweep\b|\bfdic\b", re.I)
_TOTALS = frozenset(
    _words(
        "total totals subtotal sum summe zwischensumme gesamt gesamtsumme gesamtwert gesamtbestand depotwert "
        "depotgesamtwert insgesamt totaal totale totales totalt summa razem suma "
        "yhteensa celkem osszesen toplam итого всего 合計 合计 总计 總計 小計 小计 합계"
    )
)
_ABOUT_TOTALS = CURRENCIES | frozenset(
    _words("account accounts grand sub portfolio net assets value market all positions holdings depot general")
)
_WHOLE_ACCOUNT = re.compile(r"net (assets?|liquidation|liq|account|worth)( value)?|(account|portfolio) value")
_SECURITIES = {
    "option": _words("option options opt optionen call put calls puts"),
    "bond": _words("bond bonds fixed treasury anleihe anleihen renten obligation obligations bono bonos obbligazioni"),
    "future": _words("future futures fut"),
}
_ABOUT_SECURITIES = frozenset(_words("equity index stock income corporate government municipal us"))
_ABOUT_FILES = frozenset(_words("page rows records count number generated exported printed date seite stand anzahl"))


def tokens(text: str) -> list[str]:
    """The words of a cell without letter case, accents or small words."""
    letters = "".join(x for x in unicodedata.normalize("NFKD", text.casefold()) if not "\u0300" <= x <= "\u036f")
    found = re.findall(r"%|[^\W\d_]+", unicodedata.normalize("NFC", letters).replace("ł", "l"))
    return [word for word in found if word not in _SMALL]


def in_percent(heading: str) -> bool:
    return bool(_PERCENT.intersection(tokens(heading)))


def names_currency(heading: str) -> bool:
    return bool((CURRENCIES | {"base"}).intersection(tokens(heading)) or re.search("[$€£¥]", heading))


def currency_in(heading: str) -> str:
    """The code of the one currency that a heading names, or "". A dollar sign names none."""
    found = {word.upper() for word in CURRENCIES.intersection(tokens(heading)) if word != "gbx"}
    found |= {code for sign, code in _SIGNS.items() if sign in heading}
    return found.pop() if len(found) == 1 else ""


def scale_of(heading: str) -> float:
    """The thousands, lakhs, millions or crores in which a heading says that its amounts are."""
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, heading, re.I)), 1.0)


def direction(action: str) -> int | None:
    """1 for a purchase or a deposit, −1 for a sale or a withdrawal."""
    first = set(tokens(action)[:1])
    return 1 if first & _ADDS else -1 if first & _TAKES else None


def is_short_sale(action: str) -> bool:
    return bool({"short", "open"}.intersection(tokens(action)))


def is_short(side: str) -> bool:
    """Whether a cell says short and nothing else, as "Sell Short" does and "Short Term" does not."""
    return {"short"} <= set(tokens(side)) <= {"short", "sell", "sale", "sold", "position"}


def roles(header: list[str]) -> dict[str, list[int]]:
    """The columns that may play each role, best first."""
    found: dict[str, list[tuple[float, int]]] = {}
    for at, heading in enumerate(header):
        for role, rank in _meanings(heading) if 0 < len(heading) <= 60 else ():
            # Of "Value" and "Value in EUR", the second is in the account's currency.
            rank -= 100 * (role == "value" and names_currency(heading))
            found.setdefault(role, []).append((rank + 200 * bool(_NOT_HELD.intersection(tokens(heading))), at))
    return {role: [at for _, at in sorted(ranked)] for role, ranked in found.items()}


def _meanings(heading: str) -> list[tuple[str, int]]:
    words = tokens(heading)
    if re.search(r"\+ ?/? ?[-−]|[±Δ∆]", heading) or _NOT_CURRENT.intersection(words):
        return [("price", 95)] if words in (["previous", "closing", "price"], ["previous", "close"]) else []
    key = _key(heading)
    if in_percent(heading) or re.match(r"(?i)percentof", heading):
        shares = (*_ROLES["weight"], *_WHOLES, *_ROLES["value"], *_ROLES["amount"], "")
        key = key.removeprefix("percentof")
        found = [("weight", shares.index(key))] if key in shares else []
    else:
        found = [(role, known.index(key)) for role, known in _ROLES.items() if key in known]
    if not found and {"weight", "weights", "holding", "holdings"} & set(words) and not _NOT_HELD & set(words):
        return [("weight" if in_percent(heading) or {"weight", "weights"} & set(words) else "amount", 99)]
    return found or _qualified(words, in_percent(heading))


def _qualified(words: list[str], percent: bool) -> list[tuple[str, int]]:
    """The meaning of a known heading with more words to it, such as "Quantity available". It ranks last."""
    if percent:
        return []
    counts = words[:1] in (["shares"], ["shrs"], ["units"]) and not {"outstanding", "price", "value"} & {*words}
    if counts or {"quantity", "qty"}.intersection(words):
        return [("shares", 90 if {"total", "net"} & {*words} else 91 if {"available", "free"} & {*words} else 92)]
    return [("price", 90)] if words[-2:] in (["closing", "price"], ["close", "price"], ["traded", "price"]) else []


def _key(heading: str) -> str:
    outside = tokens(re.sub(r"[(\[].*?[)\]]", " ", heading))
    return "".join(word for word in outside or tokens(heading) if word not in CURRENCIES | _PERCENT)


def rivals(first: str, second: str) -> bool:
    """Whether two headings give no ground to prefer either, as "Value (March)" and "Value (June)"."""
    marks = [(_key(x), names_currency(x), bool(_NOT_HELD.intersection(tokens(x)))) for x in (first, second)]
    return marks[0] == marks[1]


def is_part(heading: str) -> bool:
    """Whether a heading of shares has a word that may narrow it, as "Quantity available" has."""
    return any(role == "shares" and rank > 90 for role, rank in _meanings(heading))


def in_basis_points(heading: str) -> bool:
    return bool(re.search(r"(?i)\bbps?\b|basis ?p", heading))


def is_ticker(label: str) -> bool:
    return bool(re.fullmatch(r"(?!TOTAL|SUM[MA])[A-Z0-9.-]{1,5}|[A-Z0-9-]{1,10}\.[A-Z]{1,2}", label))


def is_code(label: str) -> bool:
    """Whether a label may be a ticker or an identifier, and so is no company's name."""
    return bool(re.fullmatch(r"[A-Z0-9.^=/&:-]{1,12}", label))


def is_isin(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}\d", text)) and sum(map(str.isdigit, text)) > 2


def security(kind: str) -> str:
    """Which of option, bond and future a row's type names, if any."""
    said = set(tokens(kind)) - _ABOUT_SECURITIES
    return next((name for name, known in _SECURITIES.items() if said and said <= set(known)), "")


def lists_trades(header: list[str]) -> bool:
    keys = {"".join(tokens(heading)) for heading in header}
    return bool(keys & _TRADES) and not keys & _HELD


def is_cash(label: str) -> bool:
    """Whether a label says cash and nothing else, as "Cash & Cash Investments" does and "Cash Cows ETF" does not."""
    words = set(tokens(label))
    rest = {"other", "assets"} < words <= {"other", "assets", "net", "less", "excess", "liabilities"}
    return rest or (bool(words & _CASH) and words <= _CASH | _ABOUT_CASH | _TOTALS)


def is_debt(label: str) -> bool:
    return bool({"loan", "debit", "payables"}.intersection(tokens(label)))


def is_currency(label: str) -> bool:
    found = re.fullmatch(
        r"(?:cur:)?([a-z]{3})(?: curncy)?|(?:u\.?s\.? )?dollars?|euro|pounds? sterling", label.casefold()
    )
    return found is not None and (not found[1] or found[1] in CURRENCIES)


def in_pence(heading: str) -> bool:
    return bool({"p", "pence", "gbx"}.intersection(tokens(heading))) or "GBp" in heading


def is_money_fund(label: str) -> bool:
    return bool(_MONEY_FUND.search(label))


def is_total(label: str) -> bool:
    words = set(tokens(label))
    whole = _WHOLE_ACCOUNT.fullmatch(label.casefold().rstrip(": "))
    return bool(whole) or (bool(words & _TOTALS) and words <= _TOTALS | _ABOUT_TOTALS)


def may_be_total(label: str) -> bool:
    """True of "Total Equities", but also of "Total SA": the numbers must decide."""
    words = tokens(label)
    return bool(words) and bool({words[0], words[-1]} & _TOTALS)


def heads_notes(label: str) -> bool:
    return bool({"note", "notes", "footnotes", "disclaimer"}.intersection(tokens(label)[:1]))


def is_remark(label: str) -> bool:
    if re.search(r"(?i)\b(buying|purchasing) power|kaufkraft", label):  # what may be borrowed is not held
        return True
    return label.endswith(":") or (not label.isupper() and bool(_ABOUT_FILES.intersection(tokens(label)[:1])))


class Names:
    """The data's own spelling of a ticker: brk.b, BRK/B and BRK B US Equity are all BRK-B."""

    def __init__(self, assets: Iterable[Hashable]) -> None:
        self.assets = assets = list(assets)
        self._known = {spelling(str(asset)): asset for asset in assets} | {str(asset): asset for asset in assets}

    def get(self, label: str) -> Hashable | None:
        return self._known.get(label, self._known.get(spelling(label)))


def spelling(label: str) -> str:
    """One spelling for all the ways in which a ticker is written."""
    label = re.sub(r"( us)? equity$|^(nyse|nasdaq|nysearca|amex):|\*+$", "", label.casefold())
    return re.sub(r"[./ -]", "-", label)
