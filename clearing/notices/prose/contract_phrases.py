"""Lists the phrases that say which contracts are adjusted, when, and to what lots and symbols. Each has an example."""

from clearing.notices.prose.figures import DAY_AND_MONTH, FIGURE, IS, MONTH, NUMBER_WORDS, day
from clearing.notices.prose.phrase import COMPANY, SYMBOL, VENUE, Phrase, gap

_NOTICE = rf"(?:avvis[oi]|announcements?|notices?|circular|memo)(?: di borsa| di {VENUE})?"
"""Matches "avviso di Borsa", "notice" or "circular"."""
_NUMBERED = r" ?(?:(?:numero|number|nr|no|n)[.°]? ?|#)?:? ?"
"""Matches what precedes a notice's number: " n. " or " no: "."""
_NUMBER = r"(?P<number>[\w/]*\d(?:[\w/]|[.-]\w)*)"
"""Matches a notice's number, such as "4410" or "0123.27.04"."""
_DATED = rf"(?: (?:del |dell'|dated |of ){day()})"
"""Matches " del 3 maggio 2027" or " dated 3 May 2027"."""
_ARTICLE = r"(?-i:[A-Z1]{1,2})(?:\.\d+)+\.?"
"""Matches the number of an article of the rules, such as "IA.1.2.3"."""
_PARAGRAPHS = r"(?:comm[ai]|paragraphs?) \d(?: (?:e|and) \d(?![\w.]))?"
"""Matches "comma 2" or "paragraphs 1 and 2"."""
_THAT_NOTICE = rf" (?:l'|il |the )?(?:precedente |previous )?{_NOTICE}{_NUMBERED}{_NUMBER}{_DATED}?"
"""Matches " the previous notice no. 12 of 3 May 2027"."""

REFERENCES = (
    Phrase("numbering", r"(?:market notice|pag(?:e|ina|\.)) \d\d?(?: (?:of|di) \d\d?)?", "Page 2 of 3", "whole_lines"),
    Phrase(
        "replaces",
        rf"\b(?:(?:annulla e )?sostituisce|(?:cancels? and )?(?:replaces?|supersedes?)){_THAT_NOTICE}",
        "sostituisce l'avviso n. 12",
    ),
    Phrase("cancels", rf"\b(?:annulla|revoca|cancels?|withdraws?|revokes?){_THAT_NOTICE}", "cancels notice no. 12"),
    Phrase(
        "id",
        rf"\b(?:notice (?:reference )?(?:number|no\.?)|download ref\.? no\.?) ?: ?{_NUMBER}",
        "Notice reference number: 0123.27.04",
    ),
    Phrase(
        "id",
        rf"(?:{VENUE}\W+|market |information )?{_NOTICE}{_NUMBERED}{_NUMBER}(?:(?: del| dated|,)? {day()})?"
        rf"(?: {VENUE})?",
        "AVVISO n.4410 29 Marzo 2027",
        "whole_lines",
    ),
    Phrase("id", r"#(?P<number>\d{4,6})", "#51234", "whole_lines"),
    Phrase(
        "cited",
        rf"\b{_NOTICE}(?:{_NUMBERED}\d{{3,}}(?:\.\d+)*(?:(?:,| e| and) (?:nr?\. ?)?\d{{3,}})*|(?= del \d)){_DATED}?",
        "Avvisi n. 135 e 136 del 3 maggio 2027",
    ),
    Phrase(
        "article",
        rf"\bart(?:t?\.|icol[oi]|icles?)(?:(?:,? |,? (?:e|and) )(?:{_ARTICLE}|{_PARAGRAPHS}))+",
        "articles IA.1.2.3 and IA.4.5",
    ),
    Phrase(
        "address",
        r"\b(?:https?://|www\.|mailto:)[\w./?=&%#@-]+(?: html?\b)?|\b[\w.-]+@[\w.-]+(?: it\b)?",
        "www.example.com",
    ),
)

_CLOSE_IT = (
    r"\b(?:(?:alla|al) )?(?:chiusura|termine|fine) d\w+ "
    r"(?:negoziazion\w|sedut\w|session\w|giornata|contrattazioni|mercat\w)"
    r"(?: di (?:negoziazion\w|borsa))? (?:del giorno |del |di |dell')(?:giorno )?"
)
"""Matches "alla chiusura delle negoziazioni del "."""
_CLOSE_EN = (
    r"\b(?:(?:at|after) the )?(?:close|closing|end) of (?:the )?(?:trading|business|session|market)"
    r"(?: session| day)? (?:on|of) "
)
"""Matches "at the close of trading on "."""
_CUM_DAY = (
    r"\b(?:ultimo giorno (?:di negoziazione )?\"?cum\"?|last \"?cum\"?(?: trading)? da(?:y|te)|"
    r"(?:data cum|cum[- ]date))"
)
"""Matches "ultimo giorno cum", "last cum trading day" or "cum date"."""
_EX_DAY = (
    r"\b(?:data (?:(?:di|dello) stacco|\"?ex\b\"?)|primo giorno (?:di negoziazione )?\"?ex\"?"
    r"|con stacco(?: della cedola)?|ex[- ](?:dividend |distribution )?date|first \"?ex\"?(?: trading)? day)"
)
"""Matches "data di stacco", "ex-dividend date" or "first ex day"."""
_EFFECT = (
    r"\b(?:(?:con )?data (?:di )?efficacia(?: dell'intervento)?(?: di rettifica| della rettifica)?"
    r"|(?:(?:con|ha|avra) )?efficacia (?:a partire |a decorrere |a far data )?dal"
    r"|effective(?: date(?: of (?:the|this) adjustment)?| from| on| as of)|date of (?:effect\w*|the adjustment)"
    r"|(?:will )?trades? \"?ex\"?(?:[- ][a-z]+)? (?:on|from))"
)
"""Matches "data di efficacia", "effective from" or "will trade ex on"."""
_IS_DAY = r" ?:?(?: (?:e il|il|dal|is|of|will be|from))? "
"""Matches what joins a label to its date: ": " or " will be "."""
_EVENING = (
    r"(?P<evening>,? \(?(?:dopo la|alla|a|al|after|at)(?: the)? (?:chiusura|fine|termine|clos\w+|end|market close)"
    r"(?![^.]{0,60}\d{4}))?"
)
"""Matches ", after the close" if it follows a date, which makes a date of effect the cum date."""
_DAY_ALONE = rf"{DAY_AND_MONTH}|\d\d?(?:st|nd|rd|th|°)?"
"""Matches the first date of a period, which may be shortened to "29 giugno" or "29"."""
_DAY_OR_MONTH = day(or_else=rf"(?:{MONTH}) [0-9]{{4}}")
"""Matches "17 March 2028" or "March 2028"."""
_EXPIRY = r"(?:scadenz[ae]|expir\w+|maturit\w+)"
"""Matches "scadenza", "expiries" or "maturity"."""
_UP_TO = r"\b(?:si ferma|limitat\w+|fino|non oltre|up to|until|limited to|through|no later than)"
"""Matches "fino", "up to" or "no later than"."""

DATES = (
    Phrase("cum_date", _CLOSE_IT + day(), "alla chiusura delle negoziazioni del 14 maggio 2027"),
    Phrase("cum_date", _CLOSE_EN + day(), "at the close of trading on 14 May 2027"),
    Phrase("cum_date", _CUM_DAY + _IS_DAY + day(), "cum date: 14 May 2027"),
    Phrase("cum_date", rf"\b{day()} \({_CUM_DAY}\)", "30 giugno 2023 (ultimo giorno cum)"),
    Phrase("ex_date", rf"(?:{_EX_DAY}|{_EFFECT}){_IS_DAY}{day()}{_EVENING}", "Data di efficacia: 19/10/2026"),
    Phrase("ex_date", rf"\b{day()} \({_EX_DAY}\)", "3 luglio 2023 (data ex)"),
    Phrase(
        "last_expiry",
        rf"{_UP_TO}{gap(4)} {_EXPIRY}(?: di| del| of| in| on)? {_DAY_OR_MONTH}",
        "fino alla scadenza di marzo 2028",
    ),
    Phrase(
        "last_expiry",
        rf"\b{_EXPIRY}{gap(2)} {_UP_TO}(?: and including| a| al)?(?: the)? {_DAY_OR_MONTH}",
        "expiries up to March 2028",
    ),
    Phrase(
        "last_expiry",
        rf"{_UP_TO}(?: and including)? {_DAY_OR_MONTH} (?:expir|maturit)\w+",
        "up to the March 2028 expiry",
    ),
    Phrase(
        "period",
        rf"\b(?:dal |dall'|from |between ){day('first', or_else=_DAY_ALONE)},? "
        rf"(?:(?:fino )?(?:al |all')|to |until |through |and ){day('last')}",
        "dal 29 giugno al 17 luglio 2026",
    ),
)
OTHER_DATE = Phrase("date", rf"\b{day(or_else=DAY_AND_MONTH)}(?: p\.v\.)?", "giovedì 7 luglio")

_OPEN_INTEREST = r"(?:open interest|posizioni aperte|open positions)"
"""Matches "open interest" or "posizioni aperte"."""
_FOOTNOTE = r"(?:(?-i:I{1,2})|\d)?(?!\w)"
"""Matches a footnote mark at the end of a word, if there is one: the 1 in "interest1"."""
_NOT_ADJUSTED = r"non (?:saranno|verranno|sono) rettificat[ei]|(?:will|shall) not be adjusted|are not adjusted"
"""Matches "non saranno rettificate" or "will not be adjusted"."""
_PAID = (
    r"\b(?:dividendi(?: del (?P<year>\d{4}))? gia'? (?:pagati|staccati|distribuiti)"
    r"|dividends already (?:paid|distributed)(?: in (?P<year_again>\d{4}))?)(?: alla data odierna| until today)?"
)
"""Matches "dividendi del 2026 gia pagati" or "dividends already paid in 2026"."""

SCOPE = (
    Phrase(
        "if_unheld",
        rf"\b(?:se|qualora)\b,?{gap(18)} l'open interest{gap(14, 'gap_of')} (?:risultera|sara|risulti|fosse) "
        r"(?:nullo|pari a zero)",
        "se l'open interest sarà nullo",
    ),
    Phrase("if_unheld", rf"\bif\b,?{gap(18)} there (?:is|will be) no open interest", "if there is no open interest"),
    Phrase(
        "then_nothing",
        r"(?<=, )(?:non (?:si procedera ad? effettuare|sara effettuata) alcuna rettifica|no adjustment"
        r"(?: intervention)? will be made)",
        "se nullo, non sarà effettuata alcuna rettifica",
    ),
    Phrase(
        "exercised_stay",
        rf"\b(?:esercitat[ei] e(?:/o)? assegnat[ei]|exercised (?:and/or|and|or) assigned){gap(8)} (?:{_NOT_ADJUSTED})",
        "esercitate e assegnate non sono rettificate",
    ),
    Phrase("paid_dividends", rf"{_PAID}(?: (?P<no>{_NOT_ADJUSTED}))?", "dividendi del 2026 già pagati"),
    Phrase(
        "held_or_not",
        r"\b(?:(?:indipendentemente|a prescindere) dall'|con o senza |(?:regardless|irrespective) of (?:the )?"
        rf"|with or without ){_OPEN_INTEREST}|\bheld or not",
        "regardless of open interest",
    ),
    Phrase(
        "held",
        r"\b(?<!maturities )(?<!expiries )(?<!scadenze )(?:con|aventi|with(?: positive)?|subject to) "
        rf"{_OPEN_INTEREST}(?: positivo| non nullo)?{_FOOTNOTE}",
        "con open interest positivo",
    ),
    Phrase(
        "every",
        r"\b(?:tutt[ei](?: le| i)?|all(?: the)?)"
        r"(?= (?:\S+ ){0,2}?(?:serie|series|contratti|contracts|futures|options|opzioni)\b)",
        "tutte le serie",
    ),
    Phrase(
        "ban",
        r"\b(?:inibita|sospesa|vietata) la (?:generazione|creazione|quotazione) di nuove serie",
        "sospesa la creazione di nuove serie",
    ),
    Phrase(
        "ban",
        r"\bno new series (?:will|shall) be (?:listed|generated|created)|\b(?:generation|listing|creation) of new"
        r" series (?:is|has been|will be) (?:inhibited|suspended|blocked)",
        "no new series will be listed",
    ),
)

_SYMBOLS = rf"{SYMBOL}(?:(?: ?[,/-] ?| e | and ){SYMBOL})*"
"""Matches a list of symbols: "ABC1, ABC2 and ABC3"."""
_LOT = r"\b(?:lotto|lot(?: size)?|contract size)"
"""Matches "lotto", "lot size" or "contract size"."""
_SHARES = r"(?: azioni| shares)?"
"""Matches " azioni" or " shares", if present."""
_NEW_SERIES = (
    r"\b(?:(?:contratti|serie) di nuova (?:generazione|emissione|quotazione)|nuove serie|nuovi contratti|new"
    r"(?:ly listed)? (?:contracts? )?(?:series|contracts))"
)
"""Matches "serie di nuova generazione" or "newly listed series"."""
_WILL_HAVE = rf"{_NEW_SERIES}{gap(8)} (?:avranno|will have|shall have)(?: un| a)? {_LOT}(?: minimo| standard)?{IS}:?"
"""Matches "new series will have a lot of "."""

LOTS_AND_CLASSES = (
    Phrase(
        "delivery",
        rf"\b(?:consegna|deliver\w*){gap(8)}(?: (?:n\. ?)?(?P<x>\d\S*) (?:azioni|shares))? (?P<cum>{_SYMBOLS})"
        rf"(?: cum| shares| azioni)* \((?P<kept>{_SYMBOLS})\)",
        "consegna di ABC1, ABC2 Cum (ABCA-ABCB)",
    ),
    Phrase(
        "class_move",
        rf"(?<!\w)(?P<cum>{SYMBOL}) ?(?:→|-+>|=>|diventa|diventera|becomes|will become|changes to) ?(?P<ex>{SYMBOL})",
        "ABC becomes ABC1",
    ),
    Phrase(
        "new_lot",
        rf"{_WILL_HAVE} ?(?P<x>{FIGURE}){_SHARES}(?!{_SHARES} (?:su\w*|on|for|per)\b)",
        "the new series will have a lot of 1,000 shares",
    ),
    Phrase("new_lots", _WILL_HAVE, "le nuove serie avranno un lotto pari a:", is_fallback=True),
    Phrase(
        "new_lot_of",
        rf"(?<![\w.,])(?P<x>[1-9][\d.,]*){_SHARES} (?:su[il]?|sulle|per|on|for)"
        r"(?= (?:i |le |the )?(?:contratti )?(?:di )?(?:stock |dividend )*(?:futures?|op[zt]ion))",
        "500 on stock futures",
    ),
    Phrase("cum_lot", r"= ?(?P<x>\d[^\s×*]*) ?[×x*] ?\(?1 ?/? ?K\b\)?", "= 500 × 1/K"),
    Phrase("cum_lot", r"(?<![\w.,])(?<![×x*] )(?<![×x*] \()(?P<x>(?!1 ?/)\d[^\s/]*) ?/ ?K\b", "500/K"),
    Phrase("cum_lot", rf"\b(?-i:A)(?: ?cum)? ?= ?(?P<x>{FIGURE})(?! ?[×x*/])", "A = 500"),
    Phrase(
        "cum_lot",
        rf"{_LOT}{gap(5)} (?:da|from) (?P<x>{FIGURE}){_SHARES} (?:a|to) (?P<ex>{FIGURE}){_SHARES}",
        "il lotto passa da 1.000 a 125 azioni",
    ),
    Phrase(
        "cum_lot",
        rf"(?:\blotto (?:attuale|corrente|cum)|\b(?:current|cum) lot(?: size)?){IS}(?P<x>{FIGURE}){_SHARES}",
        "current lot: 500",
    ),
    Phrase(
        "cum_lot",
        rf"{_LOT},? \(?(?:attualmente|currently)(?:{IS}| )(?P<x>{FIGURE}){_SHARES}",
        "il lotto, attualmente pari a 500 azioni",
    ),
    Phrase("ex_lot", rf"\bA ?ex ?= ?A ?/ ?K ?= ?(?P<ex>{FIGURE})", "Aex = A / K = 125"),
    Phrase(
        "symbol",
        rf"\b(?:azioni(?: ordinarie)?|shares)(?: {COMPANY})? \((?P<symbol>(?!ISIN|LOT\)|LOTTO){SYMBOL})\)",
        "azioni ordinarie (ABC)",
    ),
    Phrase(
        "symbol",
        r"(?:\b(?:simbolo|codice(?: del)? sottostante|codice alfanumerico|ticker|underlying (?:symbol|code))"
        rf"|{VENUE} code) ?: ?(?P<symbol>{SYMBOL})",
        "ticker: ABC",
    ),
    Phrase("symbol", rf"symbol ?: (?P<symbol>{SYMBOL})", "Symbol: ABC", "line_start"),
    Phrase("symbol", rf"(?<=\(){VENUE}: ?(?P<symbol>{SYMBOL})(?=\))", "(ASX: ABC)"),
    Phrase("symbol", rf"\bin the security (?P<symbol>{SYMBOL})", "in the security ABC"),
    Phrase("bracketed_symbol", rf"(?<={COMPANY[0]} )\((?P<symbol>{SYMBOL})\)", "Alfa (ABC)"),
)

_PLACES = r"prima|seconda|terza|quarta|quinta|sesta|settima|ottava"
DECIMAL_PLACES = NUMBER_WORDS | {word: place for place, word in enumerate(_PLACES.split("|"), 1)}
"""Maps the words that give a number of decimals, such as "four" or "quarta", to that number."""

METHOD = (
    Phrase(
        "rounding",
        rf"\barrotondat[oiae] alla (?P<places>{_PLACES}) cifra decimale",
        "arrotondati alla quinta cifra decimale",
    ),
    Phrase("rounding", r"\brounded to (?P<places>\w+) decimal(?: places| digits|s)", "rounded to four decimals"),
    Phrase(
        "rounding",
        r"\barrotondat[oiae] all'unita|\brounded to the nearest (?:unit|integer|whole (?:number|share))",
        "arrotondato all'unità",
    ),
    Phrase("suffix", r"\"(?P<letter>(?-i:[A-Z]))(?:\"|(?= ))", 'una "X" finale'),
)

KINDS = (
    Phrase(
        "dividend_future",
        r"\b(?:(?:single )?(?:stock )?dividend futures?|futures? su dividend[io](?: di azioni)?|futures? on "
        r"(?:stock )?dividends?|SSDFs?)\b",
        "futures su dividendi",
    ),
    Phrase("future", r"\b(?:(?:single )?stock futures?|futures? su azioni(?: ordinarie)?)\b", "stock futures"),
    Phrase("any_future", r"\bfutures\b|\bfuture(?= contracts?\b)", "futures"),
    Phrase(
        "option",
        r"\b(?:contratti di opzion[ei]|opzioni\d?|opzione(?= su| e futures)|(?:stock |equity )?options|ETOs?)\b",
        "contratti di opzione",
    ),
    Phrase("option", r"\b(?:stock |equity )option\b|\boption(?= ?:| contracts?| symbols?| series)", "option contracts"),
    Phrase("strike", r"\b(?:prezz[oi] di esercizio|exercise prices?|strike prices?|strikes?)\b", "exercise prices"),
    # A strike and its version number, before and after the adjustment.
    Phrase("strike", r"\b\d{1,7} \d -+> \d{1,7} \d\b", "2100 0 -> 2082 1"),
)

NUMBERING = (
    Phrase(
        "numbering",
        r"(?:\d[.)]|\d\.\d(?= (?-i:[A-Z][a-z]))|(?-i:[a-h])\)|[•▪*-]|(?-i:(?:\d|I{1,2})(?= [A-Z][a-z])))(?= )",
        "a) i prezzi",
        "line_start",
    ),
)
