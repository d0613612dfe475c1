"""Lists the phrases that describe the corporate action: its type, its terms and a published K. Each has an example."""

from clearing.notices.prose.figures import CASH, FIGURE, IS, MONEY, NUMBER_WORDS, count
from clearing.notices.prose.phrase import COMPANY, SYMBOL, Phrase, gap

_NAMED = rf"(?: {COMPANY})?"
"""Matches the company's name, if it follows: " Alfa"."""
_CAPITAL = r"(?:d(?:i|el)|sul) capitale(?: sociale)?"
"""Matches "di capitale" or "del capitale sociale"."""


def _type(name: str, pattern: str, example: str) -> Phrase:
    """Return a phrase that names a type of event."""
    return Phrase(f"type:{name}", rf"\b(?:{pattern})\b", example)


TYPES = (
    _type(
        "basket_to_shares",
        rf"paniere{gap(16)} sostituito (?:dalle|con le) (?:sole )?azioni",
        "il paniere è sostituito dalle azioni",
    ),
    _type(
        "basket_to_shares",
        rf"basket{gap(16)} replaced (?:only )?(?:by|with) (?:only )?(?:the )?(?:{COMPANY} )?shares(?! and)",
        "the basket is replaced by shares",
    ),
    _type("basket_to_shares", r"(?:II|secondo|second) (?:passaggio|step)", "secondo passaggio"),
    _type("basket", r"(?:I|primo|first) (?:passaggio|step)", "first step"),
    _type(
        "basket",
        rf"(?:sostitu\w+|replace\w*){gap(16)} (?:con|da|by|with) (?:un|il|a|the) (?:paniere|basket|package)",
        "replaced by a basket",
    ),
    _type(
        "basket", r"metodo del paniere|(?:basket|package) (?:method|approach)|scissione|demerger|spin-?off", "scissione"
    ),
    _type("close_out", rf"(?:chius\w+|liquidat\w+|closed|settled){gap(14)} fair value", "closed at their fair value"),
    _type(
        "partial_tender",
        r"(?:OPA|offerta pubblica di acquisto)(?: volontaria)? parziale|partial (?:voluntary )?tender offer",
        "OPA parziale",
    ),
    _type("merger", r"fusione(?: per incorporazione)?|merger", "fusione"),
    _type("conversion", rf"conversione?{gap(8)} (?:azioni|shares)", "conversion of the savings shares"),
    _type(
        "capital_return",
        rf"(?:rimborso|restituzione) {_CAPITAL}|capital (?:return|repayment)|(?:return|repayment) of capital",
        "return of capital",
    ),
    _type(
        "reverse_split",
        r"raggruppamento(?: azionario)?|reverse (?:stock |share )?split|(?:share|stock) consolidation|consolidation"
        r" of shares",
        "reverse split",
    ),
    _type("forward_split", r"frazionamento(?: azionario)?|sub-?division", "frazionamento"),
    _type("split", r"(?<!ex-)(?:stock |share )?split|splits its shares", "stock split"),
    _type(
        "bonus_issue",
        rf"aumento (?:{_CAPITAL} )?(?:a titolo )?gratuito(?: {_CAPITAL})?|assegnazione gratuita|azioni gratuite",
        "aumento gratuito",
    ),
    _type(
        "bonus_issue",
        r"bonus(?: share)? issue|bonus(?: equity)? shares?|scrip issue|free (?:share )?(?:capital increase|issue)"
        r"|free of charge|(?<=action: )bonus|stock dividend of(?= \S+ (?:new |additional )?shares?)",
        "bonus issue",
    ),
    _type("distribution", r"distribuzione di azioni|dividendo (?:straordinario )?in natura", "dividendo in natura"),
    _type(
        "distribution",
        rf"distribution of{gap(3)} shares(?! held)|share distribution|(?:dividend|distribution) in (?:kind|specie)",
        "dividend in kind",
    ),
    _type(
        "extraordinary_dividend",
        r"dividendo straordinario|(?:extraordinary|special) (?:cash )?(?:dividend|distribution)",
        "special dividend",
    ),
    _type(
        "rights_issue",
        rf"aumento (?:{_CAPITAL} )?(?:a pagamento|in opzione)(?: {_CAPITAL})?|offert[ae] in opzione",
        "aumento a pagamento",
    ),
    _type("rights_issue", r"rights? (?:issue|offering)|entitlement offer|(?<=action: )rights", "rights issue"),
    _type(
        "rename",
        r"(?:cambio|modifica) d(?:i|ella) denominazione|name(?:/symbol| and symbol)? change|change of name",
        "name change",
    ),
    Phrase(
        "capital_increase",
        rf"\b(?:aumento {_CAPITAL}|(?:capital )?increase(?= on)|capital increase)\b",
        "aumento di capitale",
    ),
    Phrase("ex_right", r"\b(?:prezzo|price) \"?(?:ex|cum)[- ](?:diritto|rights?)\b", 'price "ex right"'),
)

_A_SHARE = (
    rf"(?P<a_share> (?:lordi |gross )?(?:per|for|a|ad) (?:ciascuna |ogni |each |every )?(?:{COMPANY} )?"
    rf"(?:ordinary |equity |new |nuova )?(?:azione|share)\b(?: ordinaria)?{_NAMED}(?: detenuta| posseduta| held)?"
    r"| (?:each|ciascuna|cadauna)(?=[.,;]|$))"
)
"""Matches " per azione", " for each ordinary share held" or " each"."""
_AMOUNT = rf"{MONEY}{_A_SHARE}?"
"""Matches "€ 0,45" or "€ 0,45 per azione"."""
_OF = rf"(?: (?:lordo|unitario|per azione|per share|in contanti|gross|amount))*{IS}(?:(?:un importo|an amount){IS})?"
"""Matches the words between a name and its amount: " lordo pari a " or " of "."""
_SPECIAL = r"\b(?:dividendo straordinario|(?:extraordinary|special) (?:cash )?(?:dividend|distribution))"
"""Matches "dividendo straordinario" or "special cash dividend"."""
_ORDINARY = r"\b(?:dividendo ordinario|(?:ordinary|regular) (?:cash )?dividend)"
"""Matches "dividendo ordinario" or "regular dividend"."""
_BESIDE = r"(?:(?:insieme a|oltre a|along with|together with|in addition to|and|e)l? (?:an? |the |un |il )?)?"
"""Matches "together with the " or "oltre al ", if present."""
_AS = r" (?:a titolo di|quale|come|as(?: an?)?)"
"""Matches " a titolo di" or " as a"."""
_LAST_PRICE = (
    r"\b(?:prezzo (?:\"?cum\b\"?|dell'ultimo contratto delle azioni|di chiusura dell[e'] ?azion[ei])|ultimo prezzo"
    r"|(?:last|cum(?:[- ]event)?|closing (?:share|auction)) price(?! of the (?:\S+ ){0,3}right)|cum-dividend VWAP)"
)
"""Matches a name for the share's cum price: "ultimo prezzo" or "closing auction price"."""
_LAST_RIGHT = rf"\b(?:prezzo dell'ultimo contratto dei diritti|last price of the (?:{COMPANY} )?rights?)"
"""Matches "last price of the rights"."""
_COMES_TO = r"\)?(?: ?=| ?:| (?:e |sara )?pari a| (?:is |was )?equal to| is| was| of) ?"
"""Matches the words that introduce a price: " = ", " pari a " or " was "."""
_NO_SUM = r"(?! ?[-+×x*/] )"
"""Rejects a figure that arithmetic follows, such as the 5.42 in "5.42 - 0.40"."""
_SUBSCRIPTION = (
    r"\b(?:al prezzo(?: unitario)?|(?:al )?prezzo (?:unitario )?di (?:sottoscrizione|emissione)"
    r"|(?:at (?:the|an?) )?(?:subscription|issue) price|at (?:the|a) price)"
)
"""Matches "al prezzo di sottoscrizione" or "at an issue price"."""
_CASH_PART = (
    r"\b(?:(?:conguaglio|corrispettivo|componente) in (?:denaro|contanti)|cash (?:component|consideration|payment))"
)
"""Matches "conguaglio in denaro" or "cash consideration"."""
_FACE = r"(?:Rs?e?\.?|INR|₹) ?(?P<{}>\d+)(?:/-)?(?: each)?"
"""Matches a face value such as "Rs. 10/- each", once `format` has named its group."""

AMOUNTS = (
    # This comes first, so that a face value of "Rs. 10 per share" is not read as a payment.
    Phrase(
        "face_value",
        rf"\bface value (?:of|(?P<gap_split>split )?from) {_FACE.format('old')}{gap(8)}"
        rf" (?:in)?to{gap(8, 'gap_more')} {_FACE.format('new')}",
        "face value from Rs. 10/- each to Rs. 2/- each",
    ),
    Phrase("dividend", rf"{_SPECIAL}{_OF}{_AMOUNT}", "dividendo straordinario di € 0,45 per azione"),
    Phrase("ordinary_dividend", rf"{_BESIDE}{_ORDINARY}{_OF}{_AMOUNT}", "along with a regular dividend of EUR 0.40"),
    Phrase("dividend", rf"{CASH}{_A_SHARE}?(?:{_AS})? {_SPECIAL}", "$0.02 special dividend"),
    Phrase("ordinary_dividend", rf"{CASH}{_A_SHARE}?(?:{_AS})? {_ORDINARY}", "€ 0,40 a titolo di dividendo ordinario"),
    Phrase(
        "dividend",
        rf"{_SPECIAL}:? (?:(?:dettagli|details):? )?{CASH}{_A_SHARE}?",
        "Dividendo straordinario Dettagli € 0,75",
    ),
    Phrase("dividend", rf"{CASH}{_A_SHARE}? a titolo straordinario", "€ 0,60 a titolo straordinario"),
    Phrase("ordinary_dividend", rf"{CASH}{_A_SHARE}? a titolo ordinario", "€ 0,90 a titolo ordinario"),
    Phrase("ordinary_dividend", _ORDINARY, "the ordinary dividend", is_fallback=True),
    Phrase("cum_price", rf"\bP ?_?(?:last|cum){IS}{MONEY}{_NO_SUM}", "Plast = € 23,40"),
    Phrase("ex_price", rf"\bP ?_?ex{IS}{MONEY}{_NO_SUM}", "Pex = 4,10"),
    Phrase("right_price", rf"\bD ?_?last{IS}{MONEY}{_NO_SUM}", "Dlast = 1,70"),
    Phrase("right_price", rf"{_LAST_RIGHT}{gap(14)}{_COMES_TO}{CASH}", "last price of the rights: EUR 1.70"),
    Phrase("cum_price", rf"{_LAST_PRICE}{gap(14)}{_COMES_TO}{CASH}", "the last price on that day was EUR 5.42"),
    Phrase(
        "cum_price",
        rf"(?:closing|cum[- ]event) price(?: of)?{_NAMED} ?:? (?=\S*\d|\S+ \d){MONEY}",
        "Closing price: EUR 5.42",
        "line_start",
    ),
    Phrase("offer_price", rf"\b(?:offer price|prezzo di offerta|corrispettivo){_OF}{_AMOUNT}", "offer price of EUR 9"),
    Phrase("paid_price", rf"{_SUBSCRIPTION}{_OF}{_AMOUNT}", "al prezzo di Euro 2,40"),
    Phrase(
        "paid_price", rf"\b(?:at|a) {CASH} (?:each|ciascuna|cadauna|per (?:new share|nuova azione))", "at EUR 2 each"
    ),
    Phrase(
        "cash",
        rf"(?:plus |piu )?{CASH} (?:in (?:contanti|denaro|cash)|cash(?! [a-z])){_A_SHARE}?",
        "plus € 0.57 in cash",
    ),
    Phrase("cash", rf"{_CASH_PART}{_OF}{_AMOUNT}", "conguaglio in denaro di € 0,57"),
    Phrase(
        "cash",
        rf"\b(?:(?:rimborso|restituzione) {_CAPITAL}|capital (?:return|repayment)|return of capital){_OF}{_AMOUNT}",
        "capital return of EUR 2",
    ),
    Phrase("cash", _CASH_PART, "a cash component", is_fallback=True),
    Phrase(
        "some_dividend",
        rf"\b(?:(?P<periodic>interim|final|annual|quarterly) )?dividendo?(?:{_OF}| ?: ?| ){CASH}{_A_SHARE}?",
        "dividend of Rs. 6.50/-",
    ),
    Phrase("some_amount", rf"{CASH}{_A_SHARE}(?<!each)", "0,75 euro per azione"),
    Phrase(
        "dividend_gap",
        rf"godimento non regolare|non \w+ diritto al dividendo|not (?:be )?entitled to{gap(3)} dividend",
        "godimento non regolare",
    ),
)

_SHARES = r" (?:azion[ei]|share(?:s|\(s\))?)(?![\w(])"
"""Matches " azioni" or " shares"."""
_EACH = r" (?:per ogni|ogni|per ciascuna|for every|for each|every|each|per|for)"
"""Matches " ogni" or " for every"."""
_ADJECTIVE = rf"(?!(?:ogni|every|each|for|per|e|and|of|di|{'|'.join(NUMBER_WORDS)})\b)[^\s\d;:.,]+"
"""Matches a word between a number and "shares", such as "new" or "ordinary"."""
_DETAIL = r"(?:(?<=[\d-] )each|Rs\.\S*|(?!(?:ogni|every|each|for|per|e|and)\b)[^\s;:]*[^\s.;:])"
"""Matches a word that further describes the shares, such as those of "of Rs.2 each"."""
_BECOMES = r",? (?:in|into|con|riceve\w*|receives?|becomes?|diventa\w*|assegnat[ae]|diritto a|entitles? to)"
"""Matches " into", " receives" or " diventa"."""

RATIOS = (
    Phrase(
        "ratio",
        rf"{count('new')}{gap(4, 'gap_new', _ADJECTIVE)}{_SHARES}{gap(9, 'gap_more', _DETAIL)},?{_EACH}(?: gruppo di)?"
        rf"(?: {count('old')}|(?=(?: {_ADJECTIVE}){{0,4}}?{_SHARES}))(?:{gap(4, 'gap_old', _ADJECTIVE)}{_SHARES})?",
        "3 new shares for every 8 held",
    ),
    Phrase(
        "ratio",
        rf"\b(?:ogni|ciascuna|every|each)(?: {count('old')})?{gap(3, 'gap_old', _ADJECTIVE)}{_SHARES}"
        rf"{gap(8, 'gap', _DETAIL)}{_BECOMES} {count('new')}{gap(4, 'gap_new', _ADJECTIVE)}(?:{_SHARES}| nuov[ae]\b)",
        "each share is divided into three new shares",
    ),
    Phrase(
        "ratio",
        rf"{count('old')} (?:old|existing){_SHARES} (?:entitles? (?:the holder )?to(?: subscribe(?: for)?)?|"
        rf"(?:will be |are )?(?:consolidated|combined|converted|split) into) {count('new')} new{_SHARES}",
        "7 old shares entitle to 2 new shares",
    ),
    Phrase("ratio", rf"{count('new')} (?:nuov[ae]|new){_EACH} {count('old')}", "1 nuova ogni 8"),
    Phrase(
        "for_ratio", r"(?<![\w.,])(?P<new>\d{1,9})[- ]for[- ](?P<old>\d{1,9}(?:\.\d\d?)?)(?![\w%]|[.,]\d)", "4-for-1"
    ),
    Phrase(
        "bare_ratio",
        r"\b(?:(?:(?:nel|in|in the|at an?|at the) )?(?:rapporto|ragione|ratio)(?: di| of| is| ?:)?|split"
        r"|raggruppamento|frazionamento)"
        r" (?P<new>\d{1,9}) ?(?::|a|to) ?(?P<old>\d{1,9})(?![\w%]|[.,]\d)",
        "nel rapporto di 1:10",
    ),
    Phrase(
        "exchange_ratio",
        rf"\b(?:rapporto di (?:(?:con)?cambio|conversione)|(?:exchange|conversion) ratio){IS}(?P<x>{FIGURE})",
        "exchange ratio of 0.85",
    ),
    Phrase("same_strike", r"\bstrike divisor ?: ?1(?:\.0+)?(?![\w]|[.,]\d)", "Strike divisor: 1"),
    Phrase(
        "multiplier", r"\bmultiplier(?: stays at| remains| ?:) (?P<x>\d+)(?!\w|[.,]\d)", "the multiplier stays at 100"
    ),
    Phrase(
        "deliverable",
        rf"\bdeliver {count('x')}(?: new)? (?P<symbol>{SYMBOL}) shares in place of {count('old')}(?: old ones)?",
        "deliver 12.5 new ABC shares in place of 100",
    ),
)

_K = (
    r"(?<![\w/÷])(?<![/÷×x*] )(?:K\)?(?: di rettifica| coefficient| factor)?|coefficiente(?: di rettifica)?"
    r"|adjustment coefficient)"
)
"""Matches a name for K, such as "K" or "coefficiente di rettifica", but not the K in "500 / K"."""
_WORKED = r"(?:(?P<gap>[\d(][\d.,()/×x*+ -]{0,60}|[a-z]+(?: [a-z]+){1,4} )= ?)?"
"""Matches the working before a result, if there is any: "4.10 / 5.42 = "."""
_RESULT = rf"(?![^\s=]*[/=:])(?P<x>{FIGURE})(?![.,]? ?[-+×*/=] ?[\d(]| x \d| ?%)"
"""Matches a final figure such as "0.756458", but not one that more arithmetic or "%" follows."""
_THE_RATIO = rf"(?:the )?ratio{IS}(?=\d+[.,]\d{{4}}){_RESULT}"
"""Matches Euronext's name for K: "The ratio is 0.98765432". It must start a sentence, unlike "exchange ratio"."""

FACTORS = (
    Phrase("k", rf"{_K}{IS}{_WORKED}{_RESULT}", "K = 8,000000"),
    Phrase("k", rf"\b(?:R[- ]factor|strike factor|adjustment ratio){IS}{_WORKED}{_RESULT}", "R-Factor: 0.25000000"),
    Phrase("k", rf"(?:[-•] )?{_THE_RATIO}", "Ratio: 0.98765432", "line_start"),
    Phrase("k", rf"(?<=\. ){_THE_RATIO}", "It is published. The ratio is 0.98765432"),
    Phrase("factor", rf"\badjustment factor{IS}{_WORKED}{_RESULT}", "adjustment factor of 0.5"),
)
