-- Is each order on a series in an event's scope reported as cancelled?
-- key: order_id
-- One row per cancelled order, under the first event that cancels it, whether or not its series is adjusted.
WITH orders AS (
    -- If the user's orders have a column event_id, the report calls it order_event_id. The pattern also matches
    -- order_id, because COLUMNS must match something, and that copy is dropped below.
    SELECT COLUMNS('(?i)^event_id$|^order_id$') AS 'order_\0', COLUMNS(lambda name: lower(name) <> 'event_id')
    FROM given.before_orders
), first_events AS (
    SELECT isin_before, min(step) AS step
    FROM step.series_in_scope
    WHERE cancels_orders
    GROUP BY ALL
)
SELECT e.id AS event_id, o.* EXCLUDE (__row, order_order_id)
FROM orders o
JOIN first_events f ON f.isin_before = o.isin
JOIN step.events e ON e.step = f.step
