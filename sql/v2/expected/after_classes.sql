-- Has each class moved with its new lot and its groups, and is every other class untouched?
-- key: class_symbol, kind
-- One row per class that exists at the end of the evening. Its other columns come from the class that it descends from.
-- Up to format 2, an event left the share's price and the margin parameters as they were.
SELECT origin.* REPLACE (
    c.class_symbol AS class_symbol,
    c.underlying AS underlying,
    c.lot AS lot,
    row_number() OVER (ORDER BY c.origin_row, c.class_symbol) - 1 AS __row
)
FROM step.class_history c
JOIN given.before_classes origin ON origin.__row = c.origin_row
WHERE c.until_step IS NULL
