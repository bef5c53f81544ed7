"""The currency beside an amount, and the words that count it in thousands or the like."""

import re
from collections.abc import Iterable

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN BRL ARS CLP COP UYU"
_CROWNS = "SEK NOK DKK ISK"
# What each sign may stand for. Any three letters would not do: "2 MIO" and "5 PCS" are not amounts of 2 and 5.
_SIGNS = {
    "$": _DOLLARS, "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "S$": "SGD",
    "HK$": "HKD", "NT$": "TWD", "MX$": "MXN", "R$": "BRL", "\u20ac": "EUR", "EURO": "EUR", "\u00a3": "GBP EGP",
    "\u00a5": "JPY CNY", "\uffe5": "JPY CNY", "\u5186": "JPY", "\u5143": "CNY TWD", "RMB": "CNY", "\u20b9": "INR",
    "RS": "INR PKR LKR NPR", "\u20a9": "KRW", "\u20bd": "RUB", "\u0420\u0423\u0411": "RUB", "\u20b4": "UAH",
    "\u0413\u0420\u041d": "UAH", "\u20ba": "TRY", "TL": "TRY", "\u20aa": "ILS", "\u20ab": "VND", "\u0e3f": "THB",
    "\u20b1": "PHP", "\u20a6": "NGN", "Z\u0141": "PLN", "K\u010c": "CZK", "FT": "HUF", "LEI": "RON", "KR": _CROWNS,
    "FR": "CHF", "SFR": "CHF", "RP": "IDR", "RM": "MYR", "R": "ZAR",
}  # fmt: skip
_OTHER_CODES = "AED BDT BGN BHD DZD GHS IRR JOD KES KWD KZT MAD OMR PEN QAR RSD SAR TND TZS UGX XAF XOF"
_MEANINGS = {
    **{code: {code} for codes in (*_SIGNS.values(), _OTHER_CODES) for code in codes.split()},
    **{sign: set(codes.split()) for sign, codes in _SIGNS.items()},
}
_WITH_POINT = {"USD", "GBP", "JPY", "CNY", "INR", "AUD", "NZD", "SGD", "HKD", "TWD", "KRW", "MXN", "ILS", "THB", "PHP"}
_SIGN = "|".join(map(re.escape, sorted(_MEANINGS, key=len, reverse=True)))
_BEFORE = re.compile(rf"([-+\u2212]?)({_SIGN})(?:(?<=[a-z])\.(?=\s)|(?<=rs|kr|fr|rp)\.)?\s*(.+)", re.IGNORECASE)
_AFTER = re.compile(rf"(.*?[-\u2013\u20140-9.,])\s*({_SIGN})\.?", re.IGNORECASE)
_MONEY = r"(?:[$\u20ac\u00a3\u00a5]|eur|usd|gbp|chf|sek|nok|dkk|pln|czk)"
_SCALE = re.compile(
    rf"(?<![a-z0-9])(?:[kmt] ?{_MONEY}|{_MONEY} ?(?:k|m|mm|bn|['\u2019]?000s?)|['\u2019]000s?|000s|x ?1[ ,.']?000"
    r"|thousands?|millions?|mio|tsd|lakhs?|crores?|cents|pence)(?![a-z0-9])",
    re.IGNORECASE,
)
_LONGEST = 500  # characters


def split(text: str) -> tuple[str, str]:
    """The number and its currency, which may be "". A dash beside a currency is the accountant's zero."""
    if len(text) < _LONGEST and (match := _BEFORE.fullmatch(text)):
        number, sign = match[1] + match[3], match[2]
    elif len(text) < _LONGEST and (match := _AFTER.fullmatch(text)):
        number, sign = match[1], match[2]
    else:
        return text, ""
    return "0" if number in ("-", "\u2013", "\u2014") else number, sign


def is_sign(text: str) -> bool:
    return text.upper().removesuffix(".") in _MEANINGS


def scale_in(text: str) -> str:
    return match[0] if (match := _SCALE.search(text)) else ""


def could_be_one(signs: Iterable[str]) -> bool:
    meanings = [_MEANINGS.get(sign.upper().removesuffix("."), {sign.upper().replace(" ", "")}) for sign in signs]
    return not meanings or bool(set.intersection(*meanings))


def has_decimal_point(sign: str) -> bool:
    """Whether those who write this sign mostly put commas between the thousands."""
    return not _WITH_POINT.isdisjoint(_MEANINGS.get(sign.upper(), ()))
