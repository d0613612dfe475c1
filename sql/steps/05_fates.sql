-- What does each event do to each class that has series: does it move, and does its symbol come to mean other terms?
WITH classes AS (
    SELECT step, class_symbol, kind, underlying, lot, any_value(class_group) AS class_group,
        any_value(product_group) AS product_group, bool_or(qualifies) AS active, bool_or(NOT qualifies) AS leaves_series,
        bool_or(held AND NOT qualifies) AS leaves_positions
    FROM step.scope GROUP BY step, class_symbol, kind, underlying, lot
), numbered AS (
    SELECT *, class_number(class_symbol, underlying) AS number, tenths(lot) AS lot_tenths,
        bool_or(active) OVER (PARTITION BY step) AS effective
    FROM classes
), moved AS (
    SELECT c.*, c.active AND NOT e.closes AS moves, e.rules[c.kind || '.lot'] AS rule,
        CASE WHEN moves THEN coalesce(e.classes[c.class_symbol], left(c.class_symbol, length(c.class_symbol) - length(c.number))
            || (('0' || c.number)::BIGINT + 1)) END AS symbol_ex,
        CASE WHEN e.k = 1 THEN c.lot WHEN moves THEN over_k(c.lot_tenths, e.k_tenths, rule) END AS lot_ex,
        c.effective AND NOT e.closes AND c.number = ''
            AND coalesce(e.standard_lots[c.kind]::DECIMAL(18, 4) <> c.lot, false) AS new_standard_lot,
        e.delivery_classes[c.class_symbol] AS delivery_symbol
    FROM numbered c JOIN step.events e USING (step)
)
SELECT * EXCLUDE (rule),
    new_standard_lot OR list_contains(list(symbol_ex) OVER (PARTITION BY step, kind), class_symbol) AS displaced
FROM moved
