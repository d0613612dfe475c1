-- Which series are on a share that has an event tonight, or on a share that another one merges into?
-- One row per series of before/, with the terms of its class.
SELECT
    s.isin, s.series_code, s.class_symbol, s.kind, s.expiry, s.put_call, s.strike, s.settlement_price, s.open_interest,
    c.underlying, c.lot, c.currency, c.settlement,
    -- A LEPO is a low-exercise-price option. Some venues mark such a class only in its description.
    coalesce(regexp_matches(c.description, '(?i)(^|[\s()])LEPO($|[\s()])'), false) AS described_as_lepo
FROM given.before_series s
JOIN given.before_classes c ON (c.class_symbol, c.kind) = (s.class_symbol, s.kind)
WHERE c.underlying IN (SELECT unnest([underlying, new_underlying]) FROM step.events)
