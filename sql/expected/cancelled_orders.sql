-- Is each order on a series in an event's scope reported as cancelled?
-- key: order_id
SELECT e.id AS event_id, o.* EXCLUDE (__row, order_order_id)
FROM (SELECT COLUMNS('(?i)^event_id$|^order_id$') AS 'order_\0', COLUMNS(lambda c: lower(c) <> 'event_id') FROM given.before_orders) o
JOIN (SELECT isin_before, min(step) AS step FROM step.scope WHERE NOT renames GROUP BY ALL) s ON s.isin_before = o.isin
JOIN step.events e ON e.step = s.step
