-- Do all the other orders rest on, untouched?
-- key: order_id
SELECT o.* REPLACE (coalesce(c.isin_ex, o.isin) AS isin)
FROM given.before_orders o
ANTI JOIN step.scope s ON s.isin_before = o.isin AND NOT s.renames
LEFT JOIN step.changes c ON c.isin_before = o.isin AND c.is_last
