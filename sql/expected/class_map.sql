-- Does the class map list each class that moves, with its symbol and lot?
-- key: event_id, class_symbol_cum, kind
-- One row per event and class that it moves.
--
-- Under some rulebooks a class takes the first free number: MTW becomes MTW2 if MTW1 exists, and GRT becomes WPG1 when
-- it merges into WPG. The steps take such a symbol from the class map, and this file proves it.
WITH stems AS (
    SELECT DISTINCT
        c.step, c.class_symbol, map_values(e.classes) AS named_symbols,
        left(c.class_symbol, length(c.class_symbol) - length(c.symbol_number)) AS cum_stem,
        regexp_replace(e.new_underlying, '[ ./-]', '', 'g') AS acquirer_root,  -- BRK.B has the root BRKB.
        CASE
            WHEN NOT c.takes_acquirer_symbol THEN cum_stem
            WHEN ends_with(cum_stem, e.underlying)
                THEN left(cum_stem, length(cum_stem) - length(e.underlying)) || acquirer_root
            ELSE acquirer_root
        END AS stem
    FROM step.class_changes c
    JOIN step.events e USING (step)
    WHERE c.takes_free_number
), with_taken_symbols AS (
    SELECT
        s.step, s.class_symbol, s.stem,
        list_concat(list(c.class_symbol), any_value(s.named_symbols)) AS taken,
        row_number() OVER (PARTITION BY s.step, s.stem ORDER BY s.class_symbol) AS place
    FROM stems s
    LEFT JOIN step.class_history c
        ON starts_with(c.class_symbol, s.stem) AND c.since_step < s.step AND coalesce(c.until_step >= s.step, true)
    GROUP BY s.step, s.class_symbol, s.stem
), free_symbols AS (
    SELECT
        step, class_symbol,
        [stem || n FOR n IN range(1, len(taken) + place + 1) IF NOT list_contains(taken, stem || n)][place] AS symbol
    FROM with_taken_symbols
)
SELECT
    e.id AS event_id, e.step, c.kind, origin.class_group, origin.product_group,
    c.cum.underlying AS underlying_cum, c.underlying AS underlying_ex,
    c.cum.class_symbol AS class_symbol_cum,
    coalesce(if(c.cum.is_lepo_part, 'LEPO ', '') || free.symbol, c.class_symbol) AS class_symbol_ex,
    c.cum.lot AS lot_cum, c.lot AS lot_ex
FROM step.class_history c
JOIN step.events e ON e.step = c.since_step
JOIN given.before_classes origin ON origin.__row = c.origin_row
LEFT JOIN free_symbols free ON (free.step, free.class_symbol) = (e.step, c.cum.class_symbol)
WHERE c.cum IS NOT NULL
