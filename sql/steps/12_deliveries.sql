-- Under which symbol do the deliveries of each symbol end?
WITH RECURSIVE renames AS (
    SELECT *, lag(step, 1, 0) OVER (PARTITION BY old ORDER BY step) AS previous
    FROM (
        SELECT step, unnest(map_keys(delivery_classes)) AS old, unnest(map_values(delivery_classes)) AS new FROM step.events
        WHERE step IN (SELECT step FROM step.fates WHERE active UNION ALL SELECT step FROM step.changed_classes)
        UNION
        SELECT step, class_symbol, symbol_ex FROM step.changed_classes WHERE method = 'names'
    )
), walk AS (
    SELECT DISTINCT class_symbol AS origin, if(put_call IS NULL, 'future', 'option') AS kind, 0::BIGINT AS step, class_symbol AS symbol
    FROM given.before_deliveries
    UNION ALL
    SELECT w.origin, w.kind, r.step, r.new FROM walk w JOIN renames r ON r.old = w.symbol AND w.step >= r.previous AND w.step < r.step
)
SELECT origin, kind, arg_max(symbol, step) AS symbol FROM walk GROUP BY origin, kind
