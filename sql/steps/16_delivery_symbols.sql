-- Under which class symbol does each pending delivery end the evening?
-- One row per class symbol and kind in before/deliveries. With SPM1 = "SPMA" in [delivery_classes], SPM1 ends as SPMA.
WITH RECURSIVE symbol_changes AS (
    -- An event's [delivery_classes] count only if the event changes some class.
    SELECT step, unnest(map_keys(delivery_classes)) AS old_symbol, unnest(map_values(delivery_classes)) AS new_symbol
    FROM step.events
    WHERE NOT moves_expiry AND step IN (
        SELECT step FROM step.class_changes WHERE has_qualifying_series
        UNION ALL
        SELECT step FROM step.affected_classes
    )
    UNION
    SELECT step, class_symbol, class_symbol_ex FROM step.affected_classes WHERE moves_deliveries
), in_order AS (
    SELECT *, lag(step, 1, 0) OVER (PARTITION BY old_symbol ORDER BY step) AS previous_step FROM symbol_changes
), states AS (
    SELECT DISTINCT
        class_symbol AS class_symbol_cum,
        if(put_call IS NULL, 'future', 'option') AS kind,
        0::BIGINT AS step,
        class_symbol
    FROM given.before_deliveries
    UNION ALL
    SELECT s.class_symbol_cum, s.kind, change.step, change.new_symbol
    FROM states s
    JOIN in_order change ON change.old_symbol = s.class_symbol AND s.step >= change.previous_step
        AND s.step < change.step
)
SELECT class_symbol_cum, kind, arg_max(class_symbol, step) AS class_symbol_ex
FROM states
GROUP BY class_symbol_cum, kind
