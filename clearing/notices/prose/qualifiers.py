"""Matches words that can reverse or limit what a sentence of a notice says, such as "not", "if" and "except".

A value near such a word is left for a person to confirm. The words also tell the user why a sentence that the parser
did not understand may matter. Such a sentence is reported whether or not it has one of these words.
"""

import re

from clearing.notices.prose.figures import CURRENCY, DAY_AND_MONTH

NEGATION = r"\b(?:non|not|no(?![.°]| \d)|nessun\w*|never|neither|nor|senza|without|mai|none|cannot)\b(?!-)|n't\b"
"""Matches "not", "senza" or "isn't", but not the "no." of "notice no. 12"."""
CONDITION = (
    r"\b(?:se|qualora|ove|purche|subordinat\w+|condizion\w+|in caso|nel caso|previa"
    r"|if|unless|provided|subject to|condition\w*|contingent|pending|should|in case|in the event)\b"
)
"""Matches "if", "qualora" or "subject to"."""
EXCEPTION = (
    r"\b(?:tranne|eccetto|salvo|eccezione|esclu\w+|fuorche|except\w*|exclu\w+|exempt\w*|other than|apart from|save)\b"
)
"""Matches "except", "tranne" or "other than"."""
_LIMIT = r"\b(?:solo|soltanto|unicamente|limitat\w+|fino|only|solely|limited to|up to|until)\b"
"""Matches "only", "soltanto" or "up to"."""
WITHDRAWN = r"\b(?:revoc\w+|annullat\w|ritirat\w|cancellat\w|cancell?ed|cancellation|withdraw\w+|revoked|called off)\b"
"""Matches "cancelled", "revocato" or "called off"."""
POSTPONED = (
    r"\b(?:rinvi\w+|posticip\w+|differit\w|sospes\w|postpon\w+|deferred(?! settlement)|delayed|suspended|rescheduled"
    r"|on hold)\b"
)
"""Matches "postponed", "rinviato" or "on hold"."""

ANY_QUALIFIER = re.compile("|".join((NEGATION, CONDITION, EXCEPTION, _LIMIT, WITHDRAWN, POSTPONED)), re.IGNORECASE)
"""Matches any of the words above."""
_REASONS = {
    "a withdrawal or a postponement": f"{WITHDRAWN}|{POSTPONED}",
    "a negation": NEGATION,
    "a condition": CONDITION,
    "an exception or a limit": f"{EXCEPTION}|{_LIMIT}",
    "a date": DAY_AND_MONTH,
    "a unit": f"{CURRENCY}|%",
    "a figure": r"\d",
    "a kind of contract": r"\b(?:op[zt]ion[eis]?|futures?|calls?|puts?)\b",
}


def why_it_matters(sentence: str) -> str:
    """Return the strongest reason why a person should read a sentence that the parser did not understand.

    For a sentence with "if", the reason is "it holds a condition".
    """
    for description, pattern in _REASONS.items():
        if re.search(pattern, sentence, re.IGNORECASE):
            return f"it holds {description}"
    return "it holds words that no rule knows"
