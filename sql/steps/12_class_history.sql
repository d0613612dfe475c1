-- Which classes exist at each point of the evening?
-- One row per state of a class. Each class of before/ is followed through the events that adjust its share.
--   origin_row    The row of before/classes from which the class descends.
--   since_step    The event that gave the class this state, or 0.
--   until_step    The event that ends this state, or NULL if the state lasts to the end.
--   previous_symbol  The symbol that the class had before that event.
--   activity      'as_given' until an event moves the class; then 'live', or 'expired' if it has only expired series.
--   cum           The class's terms before the event, if the event moved it.
--   kept_from     The step and the symbol that positions were left behind by, if the class exists to hold them.
WITH RECURSIVE events_by_kind AS (
    SELECT
        step, method, closes_contracts, moves_every_class, underlying, new_underlying, classes, standard_lots,
        last_expiry, only_classes,
        unnest(contracts) AS kind
    FROM step.events
    WHERE NOT moves_expiry
), events AS MATERIALIZED (
    SELECT *, lag(step, 1, 0) OVER (PARTITION BY underlying, kind ORDER BY step) AS previous_step
    FROM events_by_kind
    WHERE moves_every_class OR step IN (SELECT step FROM step.class_changes WHERE has_qualifying_series)
), states AS (
    SELECT
        __row AS origin_row, 0::BIGINT AS since_step, class_symbol, kind, underlying, lot, 'as_given' AS activity,
        NULL::VARCHAR AS previous_symbol,
        NULL::STRUCT(class_symbol VARCHAR, underlying VARCHAR, lot DECIMAL(18, 4), method VARCHAR, is_lepo_part BOOLEAN)
            AS cum,
        NULL::STRUCT(step BIGINT, class_symbol VARCHAR) AS kept_from
    FROM given.before_classes
    UNION ALL
    SELECT
        origin_row, step, successor.class_symbol, kind, successor.underlying, successor.lot, successor.activity,
        cum.class_symbol,
        CASE WHEN successor.has_moved THEN cum END,
        successor.kept_from
    FROM (
        SELECT
            c.origin_row, e.step, c.kind,
            is_in_only_classes(c.class_symbol, e.only_classes) AS is_reached,
            {
                class_symbol: c.class_symbol,
                underlying: c.underlying,
                lot: c.lot,
                method: coalesce(change.method, e.method),
                is_lepo_part: change.is_lepo_part IS TRUE
            } AS cum,
            -- An event gives a class up to three successors.
            unnest([
                -- 1. The adjusted class, under its ex symbol.
                CASE WHEN change.moves OR (e.moves_every_class AND is_reached) THEN {
                    class_symbol: coalesce(change.class_symbol_ex, e.classes[c.class_symbol], c.class_symbol),
                    underlying: e.new_underlying,
                    lot: coalesce(change.lot_ex, c.lot),
                    activity: 'live',
                    has_moved: true,
                    kept_from: NULL
                } END,

                -- 2. A class with the cum terms, for positions left behind under a symbol that changes meaning.
                CASE WHEN change.symbol_changes_meaning AND change.leaves_positions_behind
                    AND NOT change.is_lepo_part THEN {
                    class_symbol: change.delivery_symbol,
                    underlying: c.underlying,
                    lot: c.lot,
                    activity: if(e.last_expiry IS NULL, 'expired', 'live'),
                    has_moved: false,
                    kept_from: {step: e.step, class_symbol: c.class_symbol}
                } END,

                -- 3. The class itself, for the series left behind or for new series, unless another class lands on it.
                CASE WHEN arrival.step IS NULL AND NOT (e.moves_every_class AND is_reached)
                    AND change.is_lepo_part IS NOT TRUE AND (
                    change.has_qualifying_series IS NOT TRUE
                    OR change.leaves_series_behind
                    OR (change.is_standard_class AND e.new_underlying = e.underlying AND NOT e.closes_contracts)
                ) THEN {
                    class_symbol: c.class_symbol,
                    underlying: c.underlying,
                    -- The standard class, which has no number, takes the event's new standard lot if there is one.
                    lot: coalesce(CASE
                        WHEN is_reached AND NOT e.closes_contracts
                            AND (class_number(c.class_symbol, c.underlying) = '' OR ends_with(c.class_symbol, ' v0'))
                        THEN e.standard_lots[c.kind]::DECIMAL(18, 4)
                    END, c.lot),
                    activity: c.activity,
                    has_moved: false,
                    kept_from: c.kept_from
                } END
            ]) AS successor
        FROM states c
        JOIN events e
            ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.since_step >= e.previous_step
                AND c.since_step < e.step
        LEFT JOIN step.class_changes change
            ON (change.step, change.class_symbol, change.kind) = (e.step, c.class_symbol, c.kind)
        LEFT JOIN step.class_changes arrival
            ON (arrival.step, arrival.class_symbol_ex, arrival.kind) = (e.step, c.class_symbol, c.kind)
    )
    WHERE successor IS NOT NULL
)
SELECT c.*, e.step AS until_step
FROM states c
LEFT JOIN events e
    ON (e.underlying, e.kind) = (c.underlying, c.kind) AND c.since_step >= e.previous_step AND c.since_step < e.step
