-- Does each basket class deliver its basket, and no other class one?
-- key: class_symbol, kind, security
-- One row per component of each basket at the end of the evening.
-- In format 1 only a `basket` event made a basket, any other event dropped it, and a delivery class had none.
WITH RECURSIVE events_by_kind AS (
    SELECT step, type, closes_contracts, underlying, new_underlying, basket, unnest(contracts) AS kind FROM step.events
), events AS (
    SELECT *, lag(step, 1, 0) OVER (PARTITION BY underlying, kind ORDER BY step) AS previous_step
    FROM events_by_kind
    WHERE step IN (SELECT step FROM step.class_changes WHERE has_qualifying_series)
), baskets AS (
    SELECT class_symbol, kind, list({security: security, quantity: quantity, origin_row: __row}) AS basket
    FROM given.before_deliverables
    GROUP BY ALL
), states AS (
    SELECT 0::BIGINT AS step, c.class_symbol, c.kind, c.underlying, b.basket
    FROM given.before_classes c
    LEFT JOIN baskets b USING (class_symbol, kind)
    UNION ALL
    SELECT step, successor.class_symbol, kind, successor.underlying, successor.basket
    FROM (
        -- An event gives a class up to three successors, as in steps/12_class_history.sql.
        SELECT e.step, c.kind, unnest([
            -- 1. The adjusted class. In its basket, the event's basket replaces the share.
            CASE WHEN change.moves THEN {
                class_symbol: change.class_symbol_ex,
                underlying: e.new_underlying,
                basket: CASE WHEN e.type = 'basket' THEN flatten([
                    [
                        {
                            security: new.key,
                            quantity: (part.quantity::DECIMAL(38, 8) * new.value::DECIMAL(18, 8))::DECIMAL(18, 8),
                            origin_row: NULL::BIGINT
                        }
                        FOR new IN map_entries(if(part.security = c.underlying, e.basket, map([part.security], ['1'])))
                    ]
                    FOR part IN coalesce(c.basket, [{security: c.underlying, quantity: 1, origin_row: NULL}])
                ]) END
            } END,

            -- 2. A class with the cum terms, for expired positions under a symbol that changes meaning.
            CASE WHEN change.symbol_changes_meaning AND change.leaves_positions_behind THEN {
                class_symbol: change.delivery_symbol, underlying: c.underlying, basket: c.basket
            } END,

            -- 3. The class itself, for the series left behind or for new series, unless another class lands on it.
            CASE WHEN arrival.step IS NULL AND (
                change.has_qualifying_series IS NOT TRUE
                OR change.leaves_series_behind
                OR (change.symbol_number = '' AND e.new_underlying = e.underlying AND NOT e.closes_contracts)
            ) THEN {
                class_symbol: c.class_symbol, underlying: c.underlying, basket: c.basket
            } END
        ]) AS successor
        FROM states c
        JOIN events e ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.step >= e.previous_step
            AND c.step < e.step
        LEFT JOIN step.class_changes change
            ON (change.step, change.class_symbol, change.kind) = (e.step, c.class_symbol, c.kind)
        LEFT JOIN step.class_changes arrival
            ON (arrival.step, arrival.class_symbol_ex, arrival.kind) = (e.step, c.class_symbol, c.kind)
    )
    WHERE successor IS NOT NULL
), final_states AS (
    SELECT c.*
    FROM states c
    ANTI JOIN events e ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.step < e.step
), components AS (
    SELECT
        class_symbol, kind, part.security,
        sum(part.quantity)::DECIMAL(18, 8) AS quantity,
        any_value(part.origin_row) AS origin_row
    FROM (SELECT class_symbol, kind, unnest(basket) AS part FROM final_states)
    GROUP BY ALL
)
SELECT origin.* EXCLUDE (__row) REPLACE (
    b.class_symbol AS class_symbol,
    b.kind AS kind,
    b.security AS security,
    b.quantity AS quantity
)
FROM components b
LEFT JOIN given.before_deliverables origin ON origin.__row = b.origin_row
