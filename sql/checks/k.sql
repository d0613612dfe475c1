-- Does each K follow from its event's terms by the rulebook's route, and agree with the published one?
-- Returns one row for each event with a wrong figure. The formula for each type of event is in
-- steps/04_event_formulas.sql. This file rounds the result as the rulebook's `k_from` says.
WITH events AS (
    SELECT
        e.id, e.k, e.k_scaled, e.k_published, e.multiplies_contracts, e.adjustment.k_from, e.adjustment.contracts,
        e.price_ratio_n, e.price_ratio_d, e.lot_ratio_n, e.lot_ratio_d, e.lepo_ratio_n, e.lepo_ratio_d,
        e.roundings['k'].tick_scaled AS tick,
        e.roundings['k'].mode AS mode,
        10000000000::HUGEINT AS scale,
        scaled_1e10(e.rulebook.standard_lot) AS standard_lot,
        scaled_1e10(e.rulebook.lepo_strike) AS lepo_strike,
        scaled_1e10(e.k_published) AS k_published_scaled,
        f.cum_price, f.one,
        -- A method that applies no ratio has K = 1. Otherwise this is NULL if the terms are incomplete.
        if(e.adjustment.k_from IS NULL, 1, f.k_n) AS terms_n,
        if(e.adjustment.k_from IS NULL, 1, f.k_d) AS terms_d
    FROM step.events e
    JOIN step.event_formulas f USING (step)
    WHERE NOT e.closes_contracts
), with_nearest_lot AS (
    SELECT
        *,
        CASE WHEN k_from = 'theoretical_lot' AND terms_n IS NULL
            THEN nullif(divide_half_up(standard_lot, k_scaled), 0) END
            AS whole_lot
    FROM events
), with_source AS (
    -- A K that is published without terms is applied as it is, unless it is the K of a whole theoretical lot.
    -- 0.952381 is 100 ÷ 105 rounded, but 100 ÷ 0.952381 is just under 105 and would be cut to 104.
    SELECT *, CASE
        WHEN terms_n IS NOT NULL THEN {route: coalesce(k_from, 'exact'), n: terms_n, d: terms_d}
        WHEN quotient(standard_lot, whole_lot * tick, mode) * tick = k_published_scaled
            THEN {route: k_from, n: standard_lot, d: whole_lot * scale}
        ELSE {route: 'exact', n: numerator(k_published), d: denominator(k_published)}
    END AS source
    FROM with_nearest_lot
), unrounded AS MATERIALIZED (
    SELECT *, source.route AS route, source.n // gcd(source.n, source.d) AS n, source.d // gcd(source.n, source.d) AS d
    FROM with_source
), with_lot_ratio AS (
    -- The ratio that divides the lot, as [numerator, denominator]. The examples are for 3 shares that become 7.
    SELECT *, CASE route
        -- 3/7 is applied as it is.
        WHEN 'exact' THEN [n, d]
        -- K is rounded: 0.428571.
        WHEN 'rounded' THEN [quotient(n * scale, d * tick, mode) * tick, scale]
        -- The inverse of K is rounded: 1 ÷ 2.333333.
        WHEN 'inverse' THEN [scale, quotient(d * scale, n * tick, mode) * tick]
        -- The standard lot ÷ K is rounded to 4 decimals: 100 ÷ 233.3333.
        WHEN 'theoretical_lot' THEN [standard_lot, divide_half_up(standard_lot // 1000000 * d, n) * 1000000]
        ELSE fail_on_unknown('k_from', route)
    END AS lot_ratio_due
    FROM unrounded
), with_rounded_k AS (
    SELECT *, quotient(lot_ratio_due[1] * scale, lot_ratio_due[2] * tick, mode) * tick AS rounded_k_scaled
    FROM with_lot_ratio
), with_price_ratio AS (
    -- The same ratio multiplies prices, except that a K from a theoretical lot is rounded first.
    SELECT
        *,
        if(route = 'theoretical_lot', rounded_k_scaled, lot_ratio_due[1]) AS price_due_n,
        if(route = 'theoretical_lot', scale, lot_ratio_due[2]) AS price_due_d
    FROM with_rounded_k
), due AS (
    SELECT
        *,
        divide_half_up(price_due_n * scale, price_due_d) AS k_due_scaled,
        -- A low-exercise-price option is worth the share less its strike, so its ratio is
        -- (price × K − strike) ÷ (price − strike), with price × K to 8 decimals: (25 × 0.972 − 0.01) ÷ 24.99.
        CASE WHEN lepo_ratio_n IS NOT NULL
            THEN (divide_half_up(cum_price * price_due_n * 100000000, one * price_due_d) * 100 - lepo_strike) * one
        END AS lepo_due_n,
        CASE WHEN lepo_ratio_n IS NOT NULL THEN cum_price * scale - lepo_strike * one END AS lepo_due_d
    FROM with_price_ratio
), judged AS MATERIALIZED (
    -- Each test says IS NOT TRUE, so that a figure which cannot be computed fails.
    SELECT id AS event_id, k, k_due_scaled::DECIMAL(38, 0) * 0.0000000001 AS k_from_terms, k_published, CASE
        WHEN (k_scaled = k_due_scaled) IS NOT TRUE
            THEN 'K'
        WHEN (k_published IS NULL OR k_published_scaled = rounded_k_scaled) IS NOT TRUE
            THEN 'the published K'
        WHEN (lowest_terms(price_ratio_n, price_ratio_d) = lowest_terms(price_due_n, price_due_d)) IS NOT TRUE
            THEN 'the ratio of prices'
        WHEN (
            lowest_terms(lot_ratio_n, lot_ratio_d)
                = if(multiplies_contracts, '1/1', lowest_terms(lot_ratio_due[1], lot_ratio_due[2]))
        ) IS NOT TRUE
            THEN 'the ratio of lots'
        WHEN (
            lepo_ratio_n IS NULL OR lowest_terms(lepo_ratio_n, lepo_ratio_d) = lowest_terms(lepo_due_n, lepo_due_d)
        ) IS NOT TRUE
            THEN 'the ratio of low-exercise-price options'
        WHEN if(multiplies_contracts, contracts * n = d, contracts = 1) IS NOT TRUE
            THEN 'the number of contracts'
    END AS wrong
    FROM due
)
FROM judged WHERE wrong IS NOT NULL
