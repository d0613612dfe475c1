-- Is each closed position paid its fair value, less the last settlement price for a future?
-- key: event_id, member, account, sub_account, isin
-- One row per position in a closed-out series.
-- 2 long options with a lot of 100 and a fair value of 0.50 receive 100.00.
SELECT
    c.event_id, c.cum_date AS business_date, c.settlement_date,
    p.member, p.account, p.sub_account,
    c.isin_cum AS isin, c.class_symbol_cum AS class_symbol, c.kind,
    p.long * c.contracts_cum AS long,
    p.short * c.contracts_cum AS short,
    c.lot_cum AS lot, c.settlement_price_cum AS settlement_price, c.fair_value, c.currency,
    position_cash((p.long - p.short) * c.contracts_cum, c.cash_per_contract) AS amount
FROM given.before_positions p
JOIN step.series_changes c ON c.isin_before = p.isin
WHERE c.status = 'closed_out'
