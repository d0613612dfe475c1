-- Does each basket class deliver its basket, each delivery class its cum basket, and no other class one?
-- key: class_symbol, kind, security
-- One row per component of each basket at the end of the evening.
WITH classes AS MATERIALIZED (
    SELECT
        c.*,
        origin.class_symbol AS origin_symbol,
        -- A class that holds positions left behind keeps the basket of their old symbol, until an event changes it.
        c.kept_from IS NOT NULL AND NOT EXISTS (
            FROM step.affected_classes later
            WHERE (later.class_symbol, later.kind) = (c.class_symbol, c.kind) AND later.step > c.kept_from.step
        ) AS keeps_old_basket
    FROM step.class_history c
    JOIN given.before_classes origin ON origin.__row = c.origin_row
    WHERE c.until_step IS NULL
), class_baskets AS (
    SELECT c.class_symbol, c.kind, b.asset, b.security, b.quantity, c.origin_symbol
    FROM classes c
    JOIN step.baskets b
        ON b.kind = c.kind
        AND b.class_symbol = if(c.keeps_old_basket, c.kept_from.class_symbol, c.class_symbol)
        AND b.step = if(c.keeps_old_basket, c.kept_from.step, (SELECT count(*) + 1 FROM step.events))
    -- A basket that an event has turned into just one share of the underlying is no longer listed.
    QUALIFY b.since_step = 0
        OR bool_or((b.asset, b.security, b.quantity) <> ('security', c.underlying, 1))
            OVER (PARTITION BY c.class_symbol, c.kind)
), delivery_baskets AS (
    -- A delivery class has pending deliveries but no row among the classes. It keeps the cum basket.
    SELECT s.class_symbol_ex, s.kind, d.asset, d.security, d.quantity, s.class_symbol_cum
    FROM step.delivery_symbols s
    JOIN given.before_deliverables d ON (d.class_symbol, d.kind) = (s.class_symbol_cum, s.kind)
    ANTI JOIN classes c ON (c.class_symbol, c.kind) = (s.class_symbol_ex, s.kind)
    QUALIFY s.class_symbol_cum = min(s.class_symbol_cum) OVER (PARTITION BY s.class_symbol_ex, s.kind)
)
-- The user's own columns come from the same component of the cum basket, if there was one.
SELECT origin.* EXCLUDE (__row) REPLACE (
    b.class_symbol AS class_symbol,
    b.kind AS kind,
    b.asset AS asset,
    b.security AS security,
    b.quantity AS quantity
)
FROM (FROM class_baskets UNION ALL FROM delivery_baskets) b
LEFT JOIN given.before_deliverables origin
    ON (origin.class_symbol, origin.kind, origin.security) = (b.origin_symbol, b.kind, b.security)
