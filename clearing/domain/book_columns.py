"""Declares the columns that several tables share, with the English and Italian headers by which each is known."""

from dataclasses import replace

import polars as pl

from clearing.domain.table_contract import (
    CURRENCY,
    DATE,
    LOT,
    PRICE,
    QUANTITY,
    TEXT,
    Ambiguity,
    Column,
    Rule,
    word,
)
from clearing.support.spelling import folded

_KINDS = word(
    option="options, o, opt, opz, opzione, opzioni, stock option, equity option, opzione su azioni, isoalfa,"
    "stock options, equity options, index option, equity and index options, optstk, optidx",
    future="futures, f, fut, stock future, stock futures, future su azioni, futures su azioni, single stock future,"
    "ssf, index future, futstk, futidx",
    dividend_future="dividend futures, div future, stock dividend future, stock dividend futures, future su dividendi,"
    "futures su dividendi, future dividendi, future su dividendo",
)
_PUT_CALL = word(C="call, calls, ce", P="put, puts, pe")

NOT_A_DERIVATIVE = "\ue001"
"""Stands for the kind of a row that the mapping calls `other`. Such a row is passed over even if it has a strike."""
_UNDATED = (
    "stk, stock, stocks, share, shares, equity, equities, eq, common stock, ordinary share, preferred stock, adr, etf,"
    "etfs, fund, funds, mutual fund, cash, cash balance, money market, cash and money market, currency, fx, forex,"
    "cash cash investments, cash and cash investments, cash equivalents, etfs closed end funds, cs, common, reit,"
    "azione, azioni, titolo, titoli, fondo, fondi, liquidita, contante, contanti, cassa, valuta, aktie, other"
)
_DATED = "bond, bonds, bill, fixed income, obbligazione, obbligazioni, titolo di stato, titoli di stato"
UNDATED_ASSETS, DATED_ASSETS = (frozenset(map(folded, names.split(","))) for names in (_UNDATED, _DATED))
"""The words that brokers write as the kind of an asset that is not a derivative. Bonds are dated: they mature."""

MEMBER = Column(
    "member",
    TEXT,
    aliases="member code, member id, clearing member, participant, aderente, codice aderente, cod aderente,"
    "partecipante, codice partecipante, membro, abi, codice abi",
)
ACCOUNT = Column(
    "account",
    TEXT,
    aliases="account code, acct, conto, codice conto; account type, tipo conto;"
    "account id, account number, account no, client account id, numero conto",
    ambiguity=Ambiguity(
        "account type, tipo conto", rivals="^(client)?account(id|n[ou])|^client(account|code|id)|^numeroconto"
    ),
)
SUB_ACCOUNT = Column(
    "sub_account", TEXT, "nothing", "sub acct, sub account code, sottoconto, subconto, codice sottoconto"
)
ISIN = Column("isin", TEXT, aliases="isin code, codice isin, cod isin, series isin, isin serie")
_CONTRACTS = "contract symbol, option symbol, occ symbol, osi symbol, local symbol"
CLASS_SYMBOL = Column(
    "class_symbol",
    TEXT,
    aliases="class, class code, classe, simbolo classe, simbolo di classe, simbolo della classe, codice classe;"
    f"symbol, simbolo; root, root symbol, option root, trading class, product code, product id; {_CONTRACTS}",
    ambiguity=Ambiguity(f"symbol, simbolo, {_CONTRACTS}", rivals="^(option)?root(symbol)?$|^tradingclass$"),
)
KIND = Column(
    "kind",
    _KINDS,
    aliases="contract type, instrument type, product type, class type, tipo contratto, tipo strumento,"
    "tipo prodotto, tipo classe; type, tipo, tipologia;"
    "security type, sec type, asset type; asset class, asset category",
)
UNDERLYING = Column(
    "underlying",
    TEXT,
    aliases="underlying symbol, underlying code, sottostante, titolo sottostante, codice sottostante;underlying ticker",
)
LOT_SIZE = Column(
    "lot",
    LOT,
    aliases="lot size, contract size, multiplier, lotto, lotto minimo, moltiplicatore, dimensione contratto,"
    "dimensione del contratto; contract multiplier, mult, trading unit, shares per contract",
    ambiguity=Ambiguity(
        "lot, lotto, multiplier, moltiplicatore",
        rivals="^(lotsize|contractsize|(trading|contract)unit|(shares|units)per(contract|lot)|pointvalue|"
        "(contract|price)?mult(iplier)?|moltiplicatore|dimensione.*contratto)$",
    ),
)
EXPIRY = Column(
    "expiry",
    DATE,
    aliases="expiry date, expiration, expiration date, maturity, maturity date, scadenza, data scadenza, data di "
    "scadenza; exp date, expiry dt; contract month, expiry month, maturity month, mese di scadenza, mese scadenza",
)
PUT_CALL = Column(
    "put_call",
    replace(_PUT_CALL, words={**_PUT_CALL.words, "f": None, "future": None, "xx": None}),
    "nothing",
    "call put, cp, pc, option type, tipo opzione, facolta; call or put, put or call, option typ;"
    "put call indicator, call put indicator, put call flag, call put flag, option right, right",
)
STRIKE = Column(
    "strike",
    PRICE,
    "nothing",
    "strike price, exercise price, prezzo di esercizio, prezzo esercizio, prezzo d'esercizio;"
    "strike pr, strike px; base",
    Ambiguity("base", rivals="strike|esercizio|exercisepr", refuses=True),
)
SETTLEMENT_PRICE = Column(
    "settlement_price",
    PRICE,
    "column",
    "settle, settle price, daily settlement price, prezzo di regolamento, prezzo regolamento,"
    "prezzo di regolamento giornaliero, prezzo di liquidazione;"
    "settle pr, settle px, settlement px, sett price, daily settle, daily settlement;"
    "closing price, mark price, prezzo di chiusura, prezzo chiusura, prezzo di chiusura giornaliero;"
    "close price, close px; market price, mkt price, prezzo di mercato, prezzo mercato; price, prezzo;"
    "close, chiusura; mark",
    Ambiguity(
        "price, prezzo",
        rivals="price|prezz|px|prc|preis|kurs|clos|chius|last|ultimo|settl|mark|mkt|quot|mtm|corso|eod"
        "|^(current|attuale|valuation|mid|dsp|fixing|fair|theo(retical)?|valmercatounit.*)$",
        # These headers hold the price paid, the price of something else, or no price at all.
        unless="cost|av(era)?g|open|paid|^trade|purchase|entry|buy|carico|medio|acquist|pagat|eseguit|prev|prior|preced"
        "|underl|sottost|stock|share|strike|eserciz|val(ue|ore)|amount|dat[ae]|time|day|typ|tipo|method|curr(?!ent)|ccy|source|change"
        "|chg|updat|modif|aggiorn|qty|quantit|remark|^market(id|code|name)?$|^closed|name|code|(?<!m)id$|val$|pn?l$|margin|cap$|ref|user|by$|status|flag",
        refuses=True,
    ),
)
SERIES_CODE = Column("series_code", TEXT, "nothing", "series, series name, serie, codice serie, codice della serie")
LONG = Column(
    "long",
    QUANTITY,
    aliases="longs, long qty, qty long, long quantity, long position, long positions, lungo, lunga, lunghe, lunghi,"
    "posizione lunga, posizioni lunghe, pos lunga, quantita lunga, quantita long, qta long; acquisti",
    ambiguity=Ambiguity("acquisti", rivals="^(posizion|saldo|quantita|position)"),
)
SHORT = Column(
    "short",
    QUANTITY,
    aliases="shorts, short qty, qty short, short quantity, short position, short positions, corto, corta, corte, corti,"
    "posizione corta, posizioni corte, pos corta, quantita corta, quantita short, qta short; vendite",
)
SETTLEMENT = Column(
    "settlement",
    word(
        physical="physical delivery, delivery, fisica, fisico, consegna, consegna fisica",
        cash="cash settled, cash settlement, contanti, contante, per contanti, in contanti",
    ),
    "nothing",
    "settlement type, regolamento, tipo regolamento, liquidazione, tipo liquidazione",
)
CLASS_GROUP = Column("class_group", TEXT, "nothing", "gruppo classe, gruppo di classe, gruppo di classi, gruppo classi")
PRODUCT_GROUP = Column(
    "product_group", TEXT, "nothing", "gruppo prodotto, gruppo di prodotto, gruppo di prodotti, gruppo prodotti"
)
CURRENCY_CODE = Column("currency", CURRENCY, "nothing", "ccy, valuta, divisa")
OPEN_INTEREST = Column("open_interest", QUANTITY, "nothing", "oi, posizioni aperte, interesse aperto")

NET_QUANTITY = Column(
    "quantity",
    replace(QUANTITY, signed=True),
    aliases="net quantity, net qty, signed quantity, net position, quantita netta, posizione netta;"
    "qty, quantita, qta; position, posizione, net, saldo, contracts, contratti, numero contratti",
    ambiguity=Ambiguity(
        "quantity, qty, quantita, qta",
        rivals="^((net|open|closing|ending|current|remaining)(quantity|qty|position)|(numberof|noof)?contracts"
        "|posizionenetta|quantita(netta|residua|aperta)|saldo|(numero)?contratti)$",
        refuses=True,
    ),
)
SIDE = Column(
    "side",
    word(
        long="l, buy, b, bought, bot, buy to open, bto, lungo, lunga, acquisto, acq, a, compra, acquistato, comprato",
        short="s, sell, sold, sld, sell to open, sto, sell short, shrt, written, corto, corta, vendita, ven, v, vendi,"
        "venduto",
    ),
    "nothing",
    "long short, ls, position side, direction, segno, verso, lato, lungo corto; buy sell, bs, acquisto vendita, av;"
    "position, posizione",
)
NET = (NET_QUANTITY, SIDE)
GROSS = ("long", "short")
BUSINESS_DATE = Column(
    "business_date",
    DATE,
    "nothing",
    "business day, bus date, position date, cob, cob date, data di riferimento, data riferimento, data rif,"
    "data contabile, data posizione; as of, as of date, report date, statement date, valuation date",
)
VERSION = Column(
    "version", TEXT, "nothing", "version number, version no, contract version, series version, versione; ver, vers"
)
IN_A_SYMBOL = ("underlying", "kind", "expiry", "put_call", "strike")
"""The columns, other than the class, that can be read out of a contract symbol."""

DEFAULT_CURRENCY = "EUR"
"""The currency of a class if neither the book nor the rulebook states one."""
HOLDER = ("member", "account", "sub_account")
CLASS_KEY = ("class_symbol", "kind")
POSITIVE_LOT = Rule(pl.col("lot") == 0, "lot is 0, but must be positive.")
