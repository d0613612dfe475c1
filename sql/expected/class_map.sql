-- Does the class map list each class that moves, with its symbol and lot?
-- key: event_id, class_symbol_cum, kind
-- One row per event and class that it moves.
SELECT
    e.id AS event_id, e.step, c.kind, origin.class_group, origin.product_group,
    c.cum.underlying AS underlying_cum, c.underlying AS underlying_ex,
    c.cum.class_symbol AS class_symbol_cum, c.class_symbol AS class_symbol_ex,
    c.cum.lot AS lot_cum, c.lot AS lot_ex
FROM step.class_history c
JOIN step.events e ON e.step = c.since_step
JOIN given.before_classes origin ON origin.__row = c.origin_row
WHERE c.cum IS NOT NULL
