-- Is each option position's differential (long − short) × cum price × (cum lot − ex lot × K), to the cent?
-- key: event_id, member, account, sub_account, isin_cum
-- One row per event and option position that has a differential. 120 long contracts × −0.080364375 = −9.64.
-- steps/15_series_changes.sql has each rulebook's formula for one contract.
SELECT
    c.event_id, c.cum_date AS business_date, c.ex_date AS available_date, c.settlement_date,
    p.member, p.account, p.sub_account, c.isin_cum, c.isin_ex,
    p.long * c.contracts_cum AS long,
    p.short * c.contracts_cum AS short,
    c.k, c.lot_cum, c.lot_ex, c.settlement_price_cum, c.currency,
    position_cash((p.long - p.short) * c.contracts_cum, c.cash_per_contract) AS amount
FROM given.before_positions p
JOIN step.series_changes c ON c.isin_before = p.isin
WHERE c.pays_differential
