-- Which classes are there after the evening? Each is followed from before/ through the events that adjust its share.
WITH RECURSIVE turns AS (
    SELECT *, lag(step, 1, 0) OVER (PARTITION BY underlying, kind ORDER BY step) AS previous
    FROM (SELECT step, type, closes, underlying, new_underlying, basket, standard_lots, unnest(contracts) AS kind FROM step.events)
    WHERE step IN (SELECT step FROM step.fates WHERE active)
), baskets AS (
    SELECT class_symbol, kind, list({security: security, quantity: quantity, origin: __row}) AS basket
    FROM given.before_deliverables GROUP BY ALL
), walk AS (
    SELECT c.__row AS origin, 0::BIGINT AS step, c.class_symbol, c.kind, c.underlying, c.lot, b.basket
    FROM given.before_classes c LEFT JOIN baskets b USING (class_symbol, kind)
    UNION ALL
    SELECT origin, step, next.class_symbol, kind, next.underlying, next.lot, next.basket
    FROM (
        SELECT c.origin, e.step, c.kind, unnest([
            -- It moves ...
            CASE WHEN f.moves THEN {
                class_symbol: f.symbol_ex, underlying: e.new_underlying, lot: f.lot_ex,
                basket: CASE WHEN e.type = 'basket' THEN flatten([
                    [{security: new.key, quantity: (part.quantity::DECIMAL(38, 8) * new.value::DECIMAL(18, 8))::DECIMAL(18, 8), origin: NULL::BIGINT}
                        FOR new IN map_entries(if(part.security = c.underlying, e.basket, map([part.security], ['1'])))]
                    FOR part IN coalesce(c.basket, [{security: c.underlying, quantity: 1, origin: NULL}])
                ]) END
            } END,
            -- ... its expired positions keep their terms under another symbol ...
            CASE WHEN f.displaced AND f.leaves_positions THEN {
                class_symbol: f.delivery_symbol, underlying: c.underlying, lot: c.lot, basket: c.basket
            } END,
            -- ... and it remains, for the series left behind or for new ones, unless another class lands on it.
            CASE WHEN lander.step IS NULL AND (
                f.active IS NOT TRUE OR f.leaves_series OR (f.number = '' AND e.new_underlying = e.underlying AND NOT e.closes)
            ) THEN {
                class_symbol: c.class_symbol, underlying: c.underlying,
                lot: coalesce(CASE WHEN class_number(c.class_symbol, c.underlying) = '' AND NOT e.closes
                    THEN e.standard_lots[c.kind]::DECIMAL(18, 4) END, c.lot),
                basket: c.basket
            } END
        ]) AS next
        FROM walk c
        JOIN turns e ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.step >= e.previous AND c.step < e.step
        LEFT JOIN step.fates f ON (f.step, f.class_symbol, f.kind) = (e.step, c.class_symbol, c.kind)
        LEFT JOIN step.fates lander ON (lander.step, lander.symbol_ex, lander.kind) = (e.step, c.class_symbol, c.kind)
    )
    WHERE next IS NOT NULL
)
SELECT c.* FROM walk c
ANTI JOIN turns e ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.step < e.step
