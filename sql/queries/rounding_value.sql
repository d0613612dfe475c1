-- What value does each member gain (+) or lose (−) to the rounding of strikes, prices and lots?
-- Each figure is compared with its unrounded value: cum × ratio, less any cash subtracted. The rounding of strikes is
-- valued as if every option were exercised. The differential is the cash that compensates for the rounding of options'
-- lots. It is the event's whole differential, however much of it an earlier run paid.
WITH events AS (
    SELECT run, e ->> 'id' AS event_id, (e ->> 'k')::DECIMAL(18, 10) AS event_k, e -> 'subtracted_by_currency' AS by_currency,
        e -> 'adjustment' ->> 'subtracted' AS subtracted, e -> 'adjustment' ->> 'price_ratio' AS price_ratio
    FROM (SELECT run, unnest((manifest -> 'events')::JSON[]) AS e FROM manifests)
), applied AS (
    -- A class that delivers a basket, or a low-exercise-price option, has a K of its own and keeps its strike.
    SELECT m.*, m.k IS DISTINCT FROM e.event_k AS has_own_k, m.contracts_ex // m.contracts_cum AS multiplier,
        if(has_own_k OR e.price_ratio IS NULL, m.k::VARCHAR, e.price_ratio) AS ratio,
        coalesce(e.by_currency ->> c.currency, e.subtracted, '0') AS cash
    FROM series_map m
    JOIN events e USING (run, event_id)
    JOIN (SELECT run, isin AS isin_before, class_symbol, kind FROM before.series) s USING (run, isin_before, kind)
    JOIN (SELECT run, class_symbol, kind, currency FROM before.classes) c USING (run, class_symbol, kind)
    WHERE m.status = 'adjusted'
), fractions AS (
    -- A ratio is written as a decimal, or as a fraction such as 1/3.
    SELECT *,
        split_part(ratio, '/', 1)::DECIMAL(38, 10) AS numerator,
        coalesce(nullif(split_part(ratio, '/', 2), ''), '1')::HUGEINT AS denominator,
        ((split_part(cash, '/', 1)::DECIMAL(38, 10) * 10000000000)::HUGEINT
            // coalesce(nullif(split_part(cash, '/', 2), ''), '1')::HUGEINT)::DECIMAL(38, 0) * 0.0000000001 AS cash_off
    FROM applied
), errors AS (
    -- Each figure's rounding error × the ratio's denominator, which is exact.
    SELECT *,
        if(strike_ex = strike_cum AND (has_own_k OR cash_off <> 0), 0,
            (strike_ex + cash_off) * denominator - strike_cum * numerator) AS strike_error,
        if(settlement_price_ex = settlement_price_cum AND cash_off <> 0, 0,
            (settlement_price_ex + cash_off) * denominator - settlement_price_cum * numerator) AS price_error,
        lot_ex * numerator * multiplier - lot_cum::DECIMAL(38, 4) * denominator AS lot_error
    FROM fractions
), per_contract AS (
    -- The value to one cum contract. A denominator is divided out in whole numbers, so that no float is involved.
    SELECT run, event_id, isin_cum, kind, list_transform([
        if(put_call = 'C', -1, 1) * coalesce(strike_error, 0) * lot_ex * multiplier,
        price_error * lot_ex * multiplier,
        settlement_price_cum * lot_error
    ], lambda value: (replace(value::DECIMAL(38, 22)::VARCHAR, '.', '')::HUGEINT // denominator)::DECIMAL(38, 0)
        * 0.0000000000000000000001) AS value
    FROM errors
), valued AS (
    SELECT p.run, p.event_id, p.member, c.kind, (p.long - p.short)::DECIMAL(38, 0) AS net, c.value
    FROM rp_ms59 p JOIN per_contract c USING (run, event_id, isin_cum)
), paid AS (
    SELECT run, event_id, member, 'option' AS kind, sum(amount) AS amount FROM rp_mc10 GROUP BY ALL
)
SELECT run, event_id, member, kind,
    sum(net * value[1]) AS strike_rounding,
    sum(net * value[2]) AS price_rounding,
    sum(net * value[3]) AS lot_rounding,
    coalesce(any_value(amount), 0) AS differential
FROM valued LEFT JOIN paid USING (run, event_id, member, kind) GROUP BY ALL ORDER BY ALL
