"""What kind of figure a header announces. To teach the reader a word, add it to a table here.

Each entry is a regular expression for whole words, as `words` gives them: in lower case, without
accents, and split at punctuation and at the humps of camelCase.
"""

import re
from functools import lru_cache

from pdsim.data.labels.spelling import fold

# Best first: a settlement price is set every day, and the others only when there is a trade.
PRICE_WORDS = (
    r"settle(ment|d)?s?|sett|settle(ment)?price|sttlm|stl|abrechnung\w*|adjstd|ajuste"
    r"|compensation|liquidacion|今?结算价?|今?結算價?|清算\w*",
    r"clos(e|ing)|closeprice|cls|schluss\w*|cierre|cloture|fechamento|今?收盘价?|收盤價|終値",
    r"last|lastprice|trdprc|ltp|dernier|ultimo|最新价",
    r"prices?|pric|preis|prix|precio|preco|价格",
    r"px|value|mid",
)
_INTEREST_RATES = r"yields?|libor|sofr|euribor|t ?bills?|treasury|risk ?free|r [dwmy]"
# A header takes the first role that fits.
ROLES = {
    "expiry": r"(?<!to )(?<!until )(expir\w*|exp)|xpry|ltd|last ?trad\w+|maturity date|end date"
    r"|delist date|letzter handelstag|verfall\w*|vencim\w+|echeance|最后交易日|到期日",
    "maturity": r"ttms?|t2m|tte|dte|dtm|tau|t t|mat|maturit\w+|days|years|restlaufzeit"
    r"|(time|months|weeks) (to|until|left|remaining)",
    "log": r"logs?|ln|logarithms?|logprices?|lnf",
    "strike": r"strike\w*|strk",
    "other": r"vol|volumes?|volumen|open\w*|interest|oi|high|low|change|chg|bid|ask|vwap"
    r"|returns?|ret|notes?|comments?|remarks?|total|average|spread|count|qty|turnover|id"
    r"|prev\w*|prior|pre ?(settle\w*|close)|prvs|(opn|frst|first|hgh|lw) (pric\w*|intrst)"
    r"|vortag|anterior|hoch|tief|umsatz|[前昨]\w+|\w*(开盘|最高|最低|成交|持仓|涨跌|交割结算)\w*"
    rf"|{_INTEREST_RATES}",
    "date": r"dates?|datum|fecha|data|day|time|timestamp|datetime|dt|period|week|tradedate|ts"
    r"|tradingday|handelstag|\w*日期|交易日|日付",
}
# Of several columns of dates, which is the day of the quote. Best first.
TRADE_DATE_WORDS = (
    r"(trad\w*|business|session|quote|pricing|price|as of) (date|day|dt)|tradedate|tradingday"
    r"|handelstag|交易日期?",
    r"dates?|datum|fecha|data|day|日期|日付",
    r"time|timestamp|datetime|dt|ts",
)
# Dates in a contract's life, or in a record's, that are neither of the quote nor of the expiry.
OTHER_DATE_WORDS = (
    r"notice|fnd|first|list(ed|ing)?|launch\w*|activation|updat\w+|publi\w+|created|modified"
    r"|roll|deliver\w*|contract|at|collected|retrieved|download\w*|fetched|snapshot|ref\w*"
)
BEGIN_WORDS = r"begin\w*|start\w*|from|lieferbeginn"
END_WORDS = r"end|stop|to|until|lieferende"
# Where periods are read, there are more. Among the above, they would change released readings.
DELIVERY_WORDS = (
    rf"{BEGIN_WORDS}|von|(delivery|liefer)(start|begin)\w*|first deliver\w+|erster liefertag",
    rf"{END_WORDS}|ende|bis|(delivery)?end(date)?|last deliver\w+|letzter liefertag",
)
LOAD_WORDS = r"load\w*|\w*profile?|lastart|shape"
YEAR_WORDS = r"year|yr|cal|\w*jahr|deliver\w+|liefer\w+|maturity|period\w*"
CONTRACT_WORDS = (
    r"contracts?|rank|nearby|position|tenor|month|delivery|generic|kontrakt|contrato"
    r"|合约\w*|交割月份|到期月份|限月"
)
PRODUCT_WORDS = (
    r"sym|symbol|ticker|root|products?|produkt|commodity|market|underlying|instrument|hub|asset\w*"
    r"|品种|商品名称|契約|原資産名称"
)
BAR_WORDS = r"open|high|low|change|chg|volume|(prev\w* day )?open int(erest)?"  # Never a price.
ROW_NUMBER_WORDS = r"|row|index|t|n|no|nr|id|obs|x|unnamed 0"
UNIT_WORDS = {
    "weekdays": r"(business|trading|working) days|weekdays",
    "years": r"years?|yrs?",
    "months": r"months",
    "weeks": r"weeks",
    "days": r"days|dte|dtm",
}
# Words that tell neither one contract from another, nor one figure from another.
FILLER_WORDS = (
    r"comdty|elec|pit|futures?|continuous|adj|adjusted|daily|official|final|trade|traded|pr|usd|eur"
)
TENOR = r"(\d+(?:[.,]\d+)?) ?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
_NOT_A_PRICE_TENOR = rf"log|ln|vol\w*|oi|open|{_INTEREST_RATES}"
NO_PRICE_WORD = len(PRICE_WORDS)


@lru_cache(maxsize=20_000)
def words(text: str) -> str:
    """Lower-case words and numbers with single spaces between."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    return " ".join(re.findall(r"[^\W_]+(?:(?<=\d)[.,]\d+)?", fold(spaced)))


@lru_cache(maxsize=20_000)
def mentions(text: str, pattern: str) -> bool:
    """Whether a header holds one of the words of a table above, ignoring digits."""
    return re.search(rf"\b({pattern})\b", _letters(text)) is not None


def consists_of(text: str, pattern: str) -> bool:
    """Whether a header is one of those words and nothing else."""
    return re.fullmatch(pattern, words(text)) is not None


@lru_cache(maxsize=20_000)
def role(text: str) -> str:
    """A key of ROLES, or "" for what may be a price."""
    # "5 years" is the name of a contract, and not a column of maturities in years.
    tenor = re.fullmatch(rf"[a-z]* ?{TENOR}( [a-z ]*)?", words(text))
    if tenor and not mentions(text, _NOT_A_PRICE_TENOR):
        return ""
    found = next((name for name, pattern in ROLES.items() if mentions(text, pattern)), "")
    if found == "expiry" and mentions(text, "price|px"):  # Last traded price.
        return ""
    # Week-ending CL1, or Day close.
    priced = any(letter.isdigit() for letter in text) or price_rank(text) < NO_PRICE_WORD
    return "" if found == "date" and priced else found


@lru_cache(maxsize=20_000)
def price_rank(text: str) -> int:
    """0 for a settlement price, rising for less telling words, and NO_PRICE_WORD for none."""
    return next((n for n, w in enumerate(PRICE_WORDS) if mentions(text, w)), NO_PRICE_WORD)


def trade_date_rank(text: str) -> int:
    """Lowest for the header that most plainly gives the day of a quote."""
    if role(text) == "expiry" or mentions(text, f"{OTHER_DATE_WORDS}|{BEGIN_WORDS}|{END_WORDS}"):
        return len(TRADE_DATE_WORDS) + 1
    ranks = (n for n, pattern in enumerate(TRADE_DATE_WORDS) if mentions(text, pattern))
    return next(ranks, len(TRADE_DATE_WORDS))


def unit(text: str) -> str | None:
    """The unit of time that a header names."""
    return next((name for name, pattern in UNIT_WORDS.items() if mentions(text, pattern)), None)


@lru_cache(maxsize=20_000)
def subject(text: str) -> str:
    """What is left of a header without the words for its figure: "cl1" of "CL1 Last Price"."""
    figures = "|".join((*PRICE_WORDS, FILLER_WORDS, "ttm|maturity"))
    return " ".join(re.sub(rf"\b({figures})\b", " ", words(text)).split())


def _letters(text: str) -> str:
    return " ".join(re.sub(r"(?<!t)\d+|\d+(?!m)", " ", words(text)).split())  # But t2m is a word.
