-- Does RP-MS59 list each adjusted position once for each event, at its size?
-- key: event_id, member, account, sub_account, isin_cum
-- One row per event and position in an adjusted series.
SELECT
    c.event_id, p.member, p.account, p.sub_account,
    p.long * c.contracts_cum AS long,
    p.short * c.contracts_cum AS short,
    c.isin_cum, c.isin_ex, c.class_symbol_cum, c.class_symbol_ex, c.strike_cum, c.strike_ex, c.lot_cum, c.lot_ex,
    p.long * c.contracts_ex AS long_ex,
    p.short * c.contracts_ex AS short_ex
FROM given.before_positions p
JOIN step.series_changes c ON c.isin_before = p.isin
WHERE c.status = 'adjusted'
