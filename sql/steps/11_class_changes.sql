-- What does each event do to each class that has series in its scope: by which method, to which symbol and lot?
-- One row per event and class. If low-exercise-price options (LEPOs) split off from the rest of their class, they have
-- a second row, marked `is_lepo_part`.
WITH series AS (
    SELECT step, class_symbol, kind, underlying, lot, currency, qualifies, is_held AS held, is_lepo,
        fair_value IS NOT NULL AS valued
    FROM step.series_in_scope
    UNION ALL BY NAME
    -- One member's extract of a flat file lacks the other members' series. Its manifest summarises them instead.
    SELECT unnest(from_json(manifest -> 'extract' -> 'withheld', '[{
        "step": "BIGINT", "class_symbol": "VARCHAR", "kind": "VARCHAR", "underlying": "VARCHAR",
        "lot": "DECIMAL(18, 4)",
        "qualifies": "BOOLEAN", "held": "BOOLEAN", "is_lepo": "BOOLEAN", "valued": "BOOLEAN"
    }]'), recursive := true)
    FROM given.manifest
), classes AS (
    SELECT
        step, class_symbol, kind, underlying, lot,
        any_value(currency) AS currency,
        bool_or(qualifies) AS has_qualifying_series,
        bool_or(NOT qualifies) AS leaves_series_behind,
        bool_or(held AND NOT qualifies) AS leaves_positions_behind,
        bool_or(valued) AS has_fair_values,
        bool_or(qualifies AND is_lepo) AS has_lepos,
        bool_or(qualifies AND NOT is_lepo) AS has_ordinary_series,
        EXISTS (
            FROM step.baskets b
            WHERE (b.step, b.class_symbol, b.kind) = (s.step, s.class_symbol, s.kind)
                AND (b.asset, b.security, b.quantity) <> ('security', s.underlying, 1)
        ) AS has_basket
    FROM series s
    GROUP BY step, class_symbol, kind, underlying, lot
), with_method AS (
    SELECT
        c.*,
        class_number(c.class_symbol, c.underlying) AS symbol_number,
        bool_or(c.has_qualifying_series) OVER (PARTITION BY c.step) AS event_has_qualifying_series,
        e.lepo_ratio_n IS NOT NULL AS event_has_lepo_ratio,
        CASE
            WHEN NOT c.has_qualifying_series THEN NULL
            WHEN NOT c.has_basket OR e.adjustment.absorbs_right OR e.applies_to_baskets THEN e.method
            -- A basket class closes if it has fair values, or if the event does not say what the share becomes.
            WHEN e.closes_contracts AND (c.has_fair_values OR len(e.adjustment.becomes) = 0) THEN e.method
            -- The share's K would misprice the rest of a basket, so the deliverable takes up the change.
            ELSE 'deliverable'
        END AS method
    FROM classes c
    JOIN step.events e USING (step)
), with_effects AS (
    -- A class with no qualifying series has no method, and so its effects are NULL.
    SELECT
        c.*,
        m.scales_prices, m.scales_lot, m.multiplies_contracts, m.subtracts_cash, m.changes_deliverable,
        m.closes_contracts,
        coalesce(m.moves_classes, false) AS moves,
        coalesce(m.scales_lot AND c.has_lepos AND c.event_has_lepo_ratio, false) AS follows_lepo_rule,
        follows_lepo_rule AND c.has_ordinary_series AS splits_off_lepos,
        unnest(if(splits_off_lepos, [false, true], [false])) AS is_lepo_part
    FROM with_method c
    LEFT JOIN step.methods m USING (method)
), with_ratios AS (
    SELECT
        c.*,
        -- A LEPO keeps its strike. Its own ratio multiplies its price and divides its lot.
        c.follows_lepo_rule AND (c.is_lepo_part OR NOT c.splits_off_lepos) AS keeps_strike,
        CASE WHEN keeps_strike THEN e.lepo_ratio_n WHEN c.scales_prices THEN e.price_ratio_n ELSE 1 END
            AS price_ratio_n,
        CASE WHEN keeps_strike THEN e.lepo_ratio_d WHEN c.scales_prices THEN e.price_ratio_d ELSE 1 END
            AS price_ratio_d,
        -- The scaled ex lot before rounding is exact_lot_n ÷ exact_lot_d.
        scaled_1e10(c.lot) * CASE WHEN keeps_strike THEN e.lepo_ratio_d WHEN c.scales_lot THEN e.lot_ratio_d ELSE 1 END
            AS exact_lot_n,
        CASE WHEN keeps_strike THEN e.lepo_ratio_n WHEN c.scales_lot THEN e.lot_ratio_n ELSE 1 END AS exact_lot_d,
        e.roundings[c.kind || '.lot'] AS lot_rounding,
        c.symbol_number = '' OR ends_with(c.class_symbol, ' v0') AS is_standard_class,
        -- Some rulebooks choose the ex symbol in their own way, unless the event names it.
        c.moves AND e.adjustment.identity = 'classes' AND e.classes[c.class_symbol] IS NULL AS is_named_by_rulebook,
        e.rulebook.merger_takes_acquirer_symbol IS TRUE AND e.new_underlying <> e.underlying AS takes_acquirer_symbol,
        is_named_by_rulebook
            AND (takes_acquirer_symbol OR (e.rulebook.adjusted_class_keeps_symbol IS TRUE AND c.symbol_number = ''))
            AS takes_free_number
    FROM with_effects c
    JOIN step.events e USING (step)
), reported_symbols AS (
    -- Which number is free depends on the other classes, so expected/class_map.sql proves these symbols afterwards.
    SELECT step, class_symbol_cum AS class_symbol, kind, arg_min(class_symbol_ex, length(class_symbol_ex)) AS symbol
    FROM given.class_map
    GROUP BY ALL
), with_ex_terms AS (
    SELECT
        c.* EXCLUDE (lot_rounding, exact_lot_n, exact_lot_d),

        -- K as the reports show it, to 10 decimals.
        (divide_half_up(c.price_ratio_n * 10000000000, c.price_ratio_d)::DECIMAL(38, 0) * 0.0000000001)::DECIMAL(18, 10)
            AS k,

        -- The event may name the ex symbol. Otherwise SPM becomes SPM1 and SPM1 becomes SPM2, or, with versions,
        -- 'ALV' becomes 'ALV v1'.
        CASE WHEN c.moves THEN if(c.is_lepo_part, 'LEPO ', '') || coalesce(e.classes[c.class_symbol], CASE
            WHEN e.keeps_identity THEN c.class_symbol
            WHEN c.takes_free_number THEN coalesce(reported.symbol, c.class_symbol)
            WHEN c.is_named_by_rulebook AND e.rulebook.adjusted_class_keeps_symbol THEN c.class_symbol
            WHEN e.adjustment.identity = 'versions' AND NOT regexp_matches(c.class_symbol, ' v[0-9]{1,9}$')
                THEN c.class_symbol || ' v1'
            WHEN e.adjustment.identity IN ('classes', 'versions')
                THEN left(c.class_symbol, length(c.class_symbol) - length(c.symbol_number))
                    || (('0' || c.symbol_number)::BIGINT + 1)
            ELSE fail_on_unknown('identity', e.adjustment.identity)
        END) END AS class_symbol_ex,

        -- The lot is divided by K and rounded: 21 ÷ 0.703297 = 29.86 → 30.
        CASE
            WHEN NOT c.moves THEN NULL
            -- A lot that does not change is not rounded either.
            WHEN exact_lot_n = scaled_1e10(c.lot) * exact_lot_d THEN c.lot
            -- A lot just above the standard goes back to it: under asx, 101.6 → 100.
            WHEN exact_lot_n // exact_lot_d
                BETWEEN scaled_1e10(e.rulebook.standard_lot) AND scaled_1e10(e.rulebook.standard_lot_below) - 1
                THEN e.rulebook.standard_lot
            ELSE round_to_tick(exact_lot_n, exact_lot_d, lot_rounding)::DECIMAL(18, 4)
        END AS lot_ex,

        c.event_has_qualifying_series AND e.moves_classes AND c.is_standard_class
            AND coalesce(e.standard_lots[c.kind]::DECIMAL(18, 4) <> c.lot, false) AS gets_new_standard_lot,
        e.keeps_identity AND e.new_underlying = c.underlying AND NOT c.has_basket AND NOT c.changes_deliverable
            AS keeps_deliverable,
        e.delivery_classes[c.class_symbol] AS delivery_symbol
    FROM with_ratios c
    JOIN step.events e USING (step)
    LEFT JOIN reported_symbols reported USING (step, class_symbol, kind)
)
SELECT
    *,
    -- A symbol changes meaning if its standard lot changes, or if a class lands on it. The series left behind under
    -- that symbol must then move or be delisted. A class that keeps its own symbol, lot and deliverable changes no
    -- meaning.
    gets_new_standard_lot OR coalesce(list_contains(
        list(class_symbol_ex) FILTER (NOT (keeps_deliverable AND class_symbol_ex = class_symbol AND lot_ex = lot))
            OVER (PARTITION BY step, kind),
        class_symbol
    ), false) AS symbol_changes_meaning
FROM with_ex_terms
