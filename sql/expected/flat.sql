-- Does the flat file hold each adjusted position with the terms of its series and class, and its basket?
-- key: member, account, sub_account, isin, class_symbol, expiry, put_call, strike
-- One row per position of after/, which the other checks have verified.
WITH baskets AS (
    -- A basket is written in one cell, as in '1 ALFA + 0.1 NEWCO + 0.9 EUR cash'.
    SELECT class_symbol, kind, string_agg(
        rtrim(rtrim(quantity::VARCHAR, '0'), '.') || ' ' || security || if(asset = 'cash', ' cash', ''),
        ' + ' ORDER BY __row
    ) AS basket
    FROM given.after_deliverables
    GROUP BY ALL
)
SELECT
    -- An ISIN that starts with ~ was made up for a series that had none, and is not written back.
    p.* REPLACE (CASE WHEN NOT starts_with(p.isin, '~') THEN p.isin END AS isin),
    s.class_symbol, s.kind, s.expiry, s.put_call, s.strike, s.settlement_price, s.series_code, s.open_interest,
    c.underlying, c.lot, c.settlement, c.class_group, c.product_group, c.currency,
    b.basket AS __row_basket
FROM given.after_positions p
JOIN given.after_series s ON s.isin = p.isin
JOIN given.after_classes c ON (c.class_symbol, c.kind) = (s.class_symbol, s.kind)
LEFT JOIN baskets b ON (b.class_symbol, b.kind) = (s.class_symbol, s.kind)
