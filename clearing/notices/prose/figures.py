"""Matches and converts the numbers, amounts and dates in a notice, in Italian and English."""

import re
from datetime import date
from decimal import Decimal

from clearing.notices.statements import Statement
from clearing.support import limits, spelling

_ONE_TO_TWELVE = (
    "uno due tre quattro cinque sei sette otto nove dieci undici dodici",
    "one two three four five six seven eight nine ten eleven twelve",
)
NUMBER_WORDS = {word: value for words in _ONE_TO_TWELVE for value, word in enumerate(words.split(), 1)}
NUMBER_WORDS |= {"un": 1, "una": 1, "quindici": 15, "fifteen": 15, "venti": 20, "twenty": 20}
NUMBER_WORDS |= {"cinquanta": 50, "fifty": 50, "cento": 100, "hundred": 100}
_IN_WORDS = "|".join(NUMBER_WORDS)
_MISREAD_DIGITS = r"(?-i:[lOSZ?#|]{1,3})(?= )"
"""Matches a number that a scan read as letters, such as "lO" for 10."""

_END = r"(?=[.,;:)\"]*(?:\s|$)|/-)"
"""Matches at the end of a word, before any closing punctuation, as after the 5 in "0,45)."."""
FIGURE = rf"[^\s(€=:]{{0,6}}?\d[^\s€]{{0,24}}?(?: ?[.,] \d+(?![.)]? [A-Z]|\))| [.,]\d+| \d{{3}}\b)?(?:{_END}|(?=€))"
"""Matches any word with a digit, such as "0,45" or "O.4S", so that a garbled figure is never read in part."""
IS = (
    r"(?: ?[=:]| (?:e'? |sara |risulta )?(?:pari|uguale) ad?| di| (?:is |was |will be |shall be )?equal to| of| is"
    r"| was| amounting to) ?"
)
"""Matches the words that join a name to its figure, as in "K = 8", "dividendo pari a € 1" or "price of EUR 2"."""


def count(name: str) -> str:
    """Return a pattern that captures a number of shares, such as "n. 3", "three" or "1 (one)", in the group `name`."""
    return (
        rf"(?<![\w.,])(?:(?:nr?|no)[.°] ?|n )?(?P<{name}>{FIGURE}|{_MISREAD_DIGITS}|(?:{_IN_WORDS})\b)"
        rf"(?: \((?P<{name}_again>{_IN_WORDS})\))?"
    )


_DOLLARS = "USD AUD CAD NZD HKD SGD"
_CURRENCIES = {
    r"€|euros?|eur": "EUR",
    r"US ?\$|U\.?S\.? dollars?|dollari (?:USA|statunitensi|americani)": "USD",
    r"A\$|Australian dollars?|dollari australiani": "AUD",
    r"C\$|Canadian dollars?|dollari canadesi": "CAD",
    r"\$|dollar[sio]?": _DOLLARS,
    r"£|pounds?(?: sterling)?|sterlin[ae]": "GBP",
    r"Swiss francs?|franchi svizzeri|francs?|franchi": "CHF",
    r"₹|Rs\.?|Re\.|rupees?|rupie": "INR",
    r"Swedish kron(?:a|or)|corone svedesi": "SEK",
    r"Norwegian kroner?|corone norvegesi": "NOK",
    r"Danish kroner?|corone danesi": "DKK",
    r"kron(?:a|or|er?)|coron[ae]|crowns?": "SEK NOK DKK CZK",
    r"yen": "JPY",
} | {code: code for code in f"{_DOLLARS} GBP CHF INR SEK NOK DKK CZK JPY PLN HUF CNY ZAR BRL MXN TRY ILS".split()}
"""Maps the pattern for a currency's sign or name to the currency codes that it may mean."""
CURRENCY = rf"(?<![a-z])(?:{'|'.join(_CURRENCIES)})(?![a-z])"
"""Matches a currency, such as "€", "USD" or "Swiss francs"."""
_SCALE = r"%|per ?cento?|(?:euro ?)?cents?|centesimi|pence|p|GB[Xp]|million[is]?|milion[ei]|mln|miliard[oi]|billion"
"""Matches a unit that changes an amount's scale, such as "%", "pence" or "million"."""
_GARBLED = rf"(?:(?<=€ )|(?<=euro )(?=\S*[.,?#]\S))\S+?{_END}"
"""Matches a word with no digit where an amount should be, such as the "l,OO" in "€ l,OO"."""
MONEY = (
    rf"(?:(?P<before>{CURRENCY}) ?)?(?P<x>\d[\d.,]*(?<=\d)(?={CURRENCY})|{FIGURE}|{_GARBLED})(?:/-)?"
    rf"(?: ?(?:(?P<scale>{_SCALE})(?![a-z])|(?P<after>{CURRENCY})(?! ?\d)))?"
)
"""Matches an amount with any currency or unit beside it: "€ 0,45", "1.20 US dollars", "35 pence" or "0,45"."""
CASH = rf"(?<![\w.,])(?={CURRENCY}|\d\S* ?{CURRENCY}){MONEY}"
"""Matches an amount that has a currency: "€ 0,45", but not "0,45"."""


def currencies(words: str) -> frozenset[str]:
    """Return the currency codes that a sign or a name may mean: one for "€", and several for "$"."""
    meant = (codes for pattern, codes in _CURRENCIES.items() if re.fullmatch(pattern, words, re.IGNORECASE))
    return frozenset(next(meant).split())


MONTH = "|".join(sorted(spelling.MONTHS, key=len, reverse=True))
_WEEKDAY = r"(?:(?:lune|marte|mercole|giove|vener)d[iì]'? |(?:mon|tues|wednes|thurs|fri)day,? )?(?:the )?"
"""Matches "Friday, the " or "venerdi " before a date, if present."""
_ORDINAL = r"(?: (?:st|nd|rd|th))?"
"""Matches an ordinal ending that a PDF has detached, as in "19 th", if present."""
_DATES = (
    rf"\d\S{{0,3}}[/.-]\S{{1,9}}[/.-]\S{{2,4}}?{_END}",  # 19/10/2026
    rf"[^\s']{{1,4}}{_ORDINAL} (?:of )?(?:{MONTH}),? \S{{0,3}}\d\S{{0,3}}?{_END}",  # 19 ottobre 2026, l9 ottobre 2O26
    rf"(?:{MONTH}) \S{{1,5}}{_ORDINAL} ?,? \S{{0,2}}\d\S{{1,3}}?{_END}",  # October 19th, 2026
    r"\d\d? \w{3,10},? \d{4}|\w{3,10} \d\d?(?:st|nd|rd|th)?, \d{4}",  # 19 ottohre 2026
)
DAY = rf"{_WEEKDAY}(?:{'|'.join(_DATES)})"
"""Matches a whole date, even a garbled one, such as "Monday, 19 October 2026"."""
DAY_AND_MONTH = rf"\d\d?(?:st|nd|rd|th|°)? (?:{MONTH})\b|(?:{MONTH}) \d\d?(?:st|nd|rd|th)?\b"
"""Matches a date with no year, such as "7 luglio" or "July 7th"."""


def day(name: str = "d", *, or_else: str = "(?!)") -> str:
    """Return a regular expression that captures a date in the group `name`, even if the date is mistyped.

    `or_else` is another pattern that the group may match in place of a date.
    """
    return rf"{_WEEKDAY}(?P<{name}>{'|'.join(_DATES)}|{or_else})"


def figure(text: str, quote: str, mark: spelling.DecimalMark, *, whole: bool = False) -> Statement:
    """Convert a number that a notice writes in digits or words. `mark` is the decimal mark of the notice's language.

    "1.200" is 1.2 in English and 1200 in Italian, so `mark` decides. The larger reading is accepted only if `whole` is
    true, as it is for a count of shares. For a price, the larger reading is too risky, so the result has no value and a
    person must decide.
    """
    if text.lower() in NUMBER_WORDS:
        return Statement(Decimal(NUMBER_WORDS[text.lower()]), quote)
    found = spelling.readings(text) if re.fullmatch(r"[0-9][0-9.,]*", text) and not re.match(r"0\d", text) else {}
    if not found:
        return Statement(None, quote, "the figure is garbled")
    value = next(iter(found.values()))
    if len(set(found.values())) > 1:
        value = found[mark]
        if not whole and value == max(found.values()):
            return Statement(None, quote, f"the figure can be {min(found.values())} or {value}")
    return Statement(value, quote) if value < limits.TERM_COUNT else Statement(None, quote, "the figure is garbled")


def date_of(text: str, order: spelling.DateOrder, near: date | None = None) -> date | None:
    """Convert a date, or return None if it is garbled. A date with no year gets the year closest to `near`."""
    text = re.sub(r"(?i) of | (?:st|nd|rd|th)\b", " ", text).replace(" ,", ",")
    if near and re.fullmatch(DAY_AND_MONTH, text, re.IGNORECASE):
        days = filter(None, (date_of(f"{text} {near.year + step}", order) for step in (-1, 0, 1)))
        return min(days, key=lambda day: abs(day - near), default=None)
    return spelling.date_readings(text).get(order)
