-- Does every series have its ex terms, and is every other series untouched?
-- key: isin
-- One row per series that stays in the book, with the terms that its last event gave it.
SELECT s.* REPLACE (
    coalesce(c.isin_ex, s.isin) AS isin,
    coalesce(c.class_symbol_ex, s.class_symbol) AS class_symbol,
    coalesce(c.expiry_ex, s.expiry) AS expiry,
    coalesce(c.strike_ex, s.strike) AS strike,
    coalesce(c.settlement_price_ex, s.settlement_price) AS settlement_price,
    coalesce(c.series_code_ex, s.series_code) AS series_code,
    s.open_interest * coalesce(c.contracts_ex, 1) AS open_interest
)
FROM given.before_series s
LEFT JOIN (FROM step.series_changes WHERE is_last_change) c ON c.isin_before = s.isin
WHERE coalesce(c.status NOT IN ('delisted', 'closed_out'), true)
