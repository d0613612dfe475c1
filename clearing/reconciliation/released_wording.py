"""FROZEN: the English and Italian wording of the packs that release 0.1.0 exported, kept so that they stay readable.

Members keep their packs, and those packs do not change when a catalogue is reworded. So this module imports nothing,
and no entry may be edited or removed. Add to an entry when a released heading, sheet name or word is replaced.
"""

STATUS_NOTICES = {
    "indicative": (
        "INDICATIVE: a preview. Nothing in it is applied or payable.",
        "INDICATIVO: è una simulazione. Nulla è applicato né da pagare.",
    ),
    "was_replaced": (
        "This run was REPLACED by a later one, and is kept for the record. Do not settle on it.",
        "Questa elaborazione è stata SOSTITUITA da una successiva, ed è conservata agli atti. Non regolare su di essa.",
    ),
}
"""The sentences by which the table `about` marked a preview or a replaced run, before packs carried status codes."""

SHEET_NAMES = {
    "about": ("About", "Note"),
    "events": ("Events", "Eventi"),
    "series_map": ("Series map", "Mappa delle serie"),
    "rp_mc10": ("RP-MC10", "RP-MC10"),
    "close_outs": ("Close-outs", "Chiusure a fair value"),
    "rp_ms11": ("RP-MS11", "RP-MS11"),
    "deliverable_changes": ("Deliverables per share", "Panieri, per azione del lotto"),
    "delivery_obligations": ("Delivery obligations", "Obblighi di consegna"),
    "deposit_cover": ("Deposit cover", "Copertura dei depositi"),
    "book": ("Adjusted book", "Posizioni finali"),
}
"""The name of the workbook's sheet for each table that `reconcile` reads."""

HEADINGS = {
    "account": ("Account", "Conto"),
    "amount": ("Amount", "Importo"),
    "asset": ("Asset", "Attività"),
    "available_date": ("Available date", "Disponibile il"),
    "business_date": ("Business date", "Data di riferimento"),
    "class_symbol": ("Class", "Classe"),
    "class_symbol_cum": ("Class cum", "Classe cum"),
    "class_symbol_ex": ("Class ex", "Classe ex"),
    "contracts_cum": ("Contracts per original cum", "Contratti per originario cum"),
    "contracts_ex": ("Contracts per original ex", "Contratti per originario ex"),
    "currency": ("Currency", "Divisa"),
    "deliverable": ("Delivers per share", "Consegna per azione"),
    "deliverable_ex": ("Delivers per share ex", "Consegna per azione ex"),
    "differentials": ("Differentials", "Differenziali"),
    "event_id": ("Event", "Evento"),
    "expiry": ("Expiry", "Scadenza"),
    "fair_value": ("Fair value", "Valore teorico"),
    "isin": ("ISIN", "ISIN"),
    "isin_before": ("ISIN before", "ISIN iniziale"),
    "isin_cum": ("ISIN cum", "ISIN cum"),
    "isin_ex": ("ISIN ex", "ISIN ex"),
    "isin_provisional": ("ISIN provisional", "ISIN provvisorio"),
    "item": ("Item", "Voce"),
    "k": ("K", "K"),
    "kind": ("Kind", "Tipo"),
    "long": ("Long", "Lunghe"),
    "lot": ("Lot", "Lotto"),
    "lot_cum": ("Lot cum", "Lotto cum"),
    "lot_ex": ("Lot ex", "Lotto ex"),
    "lot_ratio": ("Lots divided by", "Divisore dei lotti"),
    "member": ("Member", "Aderente"),
    "net": ("Net quantities", "Quantità nette"),
    "notice": ("Notice", "Avviso"),
    "price_ratio": ("Prices times", "Moltiplicatore dei prezzi"),
    "put_call": ("Put/call", "Call/put"),
    "quantity_cum": ("Quantity cum", "Quantità cum"),
    "quantity_ex": ("Quantity ex", "Quantità ex"),
    "replaces": ("Replaces", "Sostituisce"),
    "roundings": ("Roundings", "Arrotondamenti"),
    "security": ("Security or currency", "Titolo o divisa"),
    "series_code_cum": ("Series code cum", "Codice serie cum"),
    "series_code_ex": ("Series code ex", "Codice serie ex"),
    "settlement_date": ("Settlement date", "Data di regolamento"),
    "settlement_price": ("Settlement price", "Prezzo di regolamento"),
    "settlement_price_cum": ("Settlement price cum", "Prezzo di regolamento cum"),
    "settlement_price_ex": ("Settlement price ex", "Prezzo di regolamento ex"),
    "short": ("Short", "Corte"),
    "status": ("Status", "Stato"),
    "step": ("Step", "Passo"),
    "strike": ("Strike", "Prezzo di esercizio"),
    "strike_cum": ("Strike cum", "Prezzo di esercizio cum"),
    "strike_ex": ("Strike ex", "Prezzo di esercizio ex"),
    "sub_account": ("Sub-account", "Sottoconto"),
    "subtracted": ("Subtracted", "Importo sottratto"),
    "supersedes": ("Supersedes", "Elaborazioni sostituite"),
    "underlying": ("Underlying", "Sottostante"),
    "underlying_cum": ("Underlying cum", "Sottostante cum"),
    "underlying_ex": ("Underlying ex", "Sottostante ex"),
}
"""The heading of each column that `reconcile` reads."""

CELL_WORDS = {
    "option": ("option", "opzione"),
    "future": ("future", "future"),
    "dividend_future": ("dividend future", "future su dividendi"),
    "adjusted": ("adjusted", "rettificata"),
    "no_open_interest": ("no open interest", "senza posizioni aperte"),
    "later_expiry": ("later expiry", "scadenza successiva"),
    "rename": ("change of symbol", "cambio di simbolo"),
    "expired": ("expired", "scaduta"),
    "delisted": ("delisted", "revocata"),
    "closed_out": ("closed out", "chiusa"),
    "security": ("security", "titolo"),
    "cash": ("cash", "contante"),
    "per_position": ("per position", "per posizione"),
    "per_contract": ("per contract", "per contratto"),
    "per_leg": ("per leg", "per componente"),
    "per_leg_over_k": ("per leg, over K", "per componente, diviso K"),
    "none": ("none", "nessuno"),
}
"""The words that a workbook shows for the values of the columns `kind`, `status`, `asset` and `differentials`."""
