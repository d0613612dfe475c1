-- Do the orders that were not cancelled remain in the book?
-- key: order_id
-- One row per remaining order. An order that an event does not cancel follows its series to the ex ISIN.
SELECT o.* REPLACE (coalesce(c.isin_ex, o.isin) AS isin)
FROM given.before_orders o
ANTI JOIN step.series_in_scope s ON s.isin_before = o.isin AND s.cancels_orders
LEFT JOIN step.series_changes c ON c.isin_before = o.isin AND c.is_last_change
