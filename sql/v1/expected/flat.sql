-- Does the flat file hold each adjusted position with the terms of its series and class?
-- key: member, account, sub_account, isin, class_symbol, expiry, put_call, strike
-- One row per position of after/. In format 1 the flat file had no column for a basket.
SELECT p.* REPLACE (CASE WHEN NOT starts_with(p.isin, '~') THEN p.isin END AS isin),
    s.class_symbol, s.kind, s.expiry, s.put_call, s.strike, s.settlement_price, s.series_code, s.open_interest,
    c.underlying, c.lot, c.settlement, c.class_group, c.product_group, c.currency
FROM given.after_positions p
JOIN given.after_series s ON s.isin = p.isin
JOIN given.after_classes c ON (c.class_symbol, c.kind) = (s.class_symbol, s.kind)
