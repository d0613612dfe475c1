-- Does each basket class deliver its basket, each delivery class its cum basket, and no other class one?
-- key: class_symbol, kind, security
WITH classes AS MATERIALIZED (
    -- A class kept for the positions left behind has the basket of the symbol it left, until an event changes that too.
    SELECT w.*, c.class_symbol AS origin_symbol, w.kept_from IS NOT NULL AND NOT EXISTS (
        FROM step.changed_classes x WHERE (x.class_symbol, x.kind) = (w.class_symbol, w.kind) AND x.step > w.kept_from.step
    ) AS is_as_kept
    FROM step.classes w JOIN given.before_classes c ON c.__row = w.origin WHERE w.until IS NULL
), of_classes AS (
    SELECT c.class_symbol, c.kind, b.asset, b.security, b.quantity, c.origin_symbol
    FROM classes c JOIN step.baskets b ON b.kind = c.kind
        AND b.class_symbol = if(c.is_as_kept, c.kept_from.class_symbol, c.class_symbol)
        AND b.step = if(c.is_as_kept, c.kept_from.step, (SELECT count(*) + 1 FROM step.events))
    QUALIFY b.since = 0 OR bool_or((b.asset, b.security, b.quantity) <> ('security', c.underlying, 1)) OVER (PARTITION BY c.class_symbol, c.kind)
), of_deliveries AS (
    SELECT p.symbol, p.kind, d.asset, d.security, d.quantity, p.origin
    FROM step.deliveries p JOIN given.before_deliverables d ON (d.class_symbol, d.kind) = (p.origin, p.kind)
    ANTI JOIN classes c ON (c.class_symbol, c.kind) = (p.symbol, p.kind)
    QUALIFY p.origin = min(p.origin) OVER (PARTITION BY p.symbol, p.kind)
)
SELECT d.* EXCLUDE (__row) REPLACE (
    b.class_symbol AS class_symbol, b.kind AS kind, b.asset AS asset, b.security AS security, b.quantity AS quantity
)
FROM (FROM of_classes UNION ALL FROM of_deliveries) b
LEFT JOIN given.before_deliverables d ON (d.class_symbol, d.kind, d.security) = (b.origin_symbol, b.kind, b.security)
