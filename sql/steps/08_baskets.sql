-- Which basket does each class symbol deliver when each event begins?
-- One row per step, class symbol, kind and component. The step after the last event gives the baskets at the end.
--
-- As with series, a later event finds what the reports state after an earlier event, and those rows are checked too.
WITH components AS (
    SELECT 0 AS since_step, class_symbol, kind, asset, security, quantity FROM given.before_deliverables
    UNION ALL
    SELECT step, class_symbol_ex, kind, asset, security, quantity_ex
    FROM given.deliverable_changes
    WHERE quantity_ex IS NOT NULL
), definitions AS (
    -- A symbol is defined anew when its basket changes, and when a class moves onto it.
    SELECT since_step, class_symbol, kind FROM components
    UNION
    SELECT step, class_symbol_ex, kind FROM given.class_map
), periods AS (
    SELECT
        *,
        lead(since_step, 1, (SELECT count(*) + 1 FROM step.events))
            OVER (PARTITION BY class_symbol, kind ORDER BY since_step) AS until_step
    FROM definitions
)
SELECT unnest(range(since_step + 1, until_step + 1)) AS step, c.*
FROM periods
JOIN components c USING (since_step, class_symbol, kind)
