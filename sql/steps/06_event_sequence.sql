-- In what order do the events reach each share's options, futures and dividend futures?
-- One row per event and kind of contract. `previous_step` is the last earlier event that adjusted the same share and
-- kind, or 0 if there was none.
WITH by_kind AS (
    SELECT
        step, underlying, cum_date, last_expiry, is_neutral, reaches_every_series, cancels_orders,
        unnest(list_distinct(contracts)) AS kind,
        series = 'all' AS adjusts_unheld_series,
        classes IS NULL AS adjusts_every_class,
        rulebook.lepo_strike
    FROM step.events
)
SELECT *, coalesce(max(step) FILTER (NOT is_neutral) OVER earlier_events, 0) AS previous_step
FROM by_kind
WINDOW earlier_events AS (PARTITION BY underlying, kind ORDER BY step ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
