-- Is each event adjusted by the method that its rulebook prescribes?
-- since: 2
-- Returns one row for each field of a recorded adjustment that the rulebook and the terms do not give.
--
-- Some types of event have only one possible method. For any other type, the first of the rulebook's [[methods]] that
-- fits decides, and if none fits the method is `lot`. Under occ, a dividend of 0.125 a share or more is subtracted from
-- strikes, and a smaller one adjusts nothing. An event may state its own `method`, which overrides the conditions.
WITH events AS MATERIALIZED (
    SELECT
        e.step, e.id, e.type, e.rulebook, e.adjustment, e.price_ratio_n, e.price_ratio_d,
        e.stated_method, e.details, f.fixed_method, f.absorbs_right, f.cash, f.cum_price, f.one,
        -- Some venues subtract an ordinary dividend together with the extraordinary one.
        f.cash + if(e.rulebook.subtracts_ordinary_dividend, f.ordinary_dividend, 0) AS subtractable_cash,
        coalesce(f.k_n, numerator(e.k_published)) AS k_n,
        coalesce(f.k_d, denominator(e.k_published)) AS k_d,
        e.new_underlying = e.underlying AS keeps_underlying,
        -- Apart from any cash, the holder of one share still has exactly that share.
        CASE
            WHEN cardinality(e.basket) = 0 THEN keeps_underlying AND f.shares_n = f.shares_d
                AND f.other_security IS NULL
            ELSE cardinality(e.basket) = 1
                AND coalesce(numerator(e.basket[e.underlying]) = denominator(e.basket[e.underlying]), false)
        END AS keeps_one_share,
        scaled_1e10(e.rulebook.lepo_strike) AS lepo_strike_scaled
    FROM step.events e
    JOIN step.event_formulas f USING (step)
), rules AS (
    SELECT *, unnest(rulebook.methods) AS rule, unnest(range(len(rulebook.methods))) AS position
    FROM events
    WHERE fixed_method IS NULL
), tested_rules AS (
    -- `fits` is NULL if the terms cannot tell, and the check then fails.
    SELECT
        step, rule, position,
        if(rule.method = 'subtract', subtractable_cash, cash) AS paid,
        CASE
            -- Each share becomes less than one share: 1 for 10 has K = 10.
            WHEN rule."when" = 'reverse' THEN k_n > k_d
            -- Each share becomes a whole number of shares: 3 for 1 does, and 3 for 2 does not.
            WHEN rule."when" = 'whole' OR (rule."when" IS NULL AND rule.method = 'contracts')
                THEN k_d > k_n AND k_d % k_n = 0
            WHEN rule."when" IS NULL THEN true
            ELSE fail_on_unknown('condition', rule."when")
        END
        -- Cash can come off strikes only if the share itself stays as it is.
        AND (rule.method <> 'subtract' OR keeps_one_share)
        -- The cash per share is at least `least_cash`.
        AND (
            coalesce(numerator(rule.least_cash), 0) = 0
            OR paid * denominator(rule.least_cash) >= numerator(rule.least_cash) * one
        )
        -- The cash is at least `least_part` of the cum price, if the event gives one: 2% of 500 is 10.
        AND (
            coalesce(numerator(rule.least_part), 0) = 0
            OR paid * denominator(rule.least_part) >= numerator(rule.least_part) * coalesce(cum_price, 0)
        ) AS fits
    FROM rules
    WHERE list_contains(rule.types, type) AND stated_method IS NULL
    UNION ALL
    SELECT step, rule, position, NULL, true
    FROM rules
    WHERE list_contains(rule.types, type) AND rule.method = stated_method
), first_fitting_rules AS (
    SELECT step, arg_min({rule: rule, fits: fits}, position) AS choice
    FROM tested_rules
    WHERE fits IS NOT FALSE
    GROUP BY step
), chosen AS (
    SELECT
        e.*,
        choice.rule AS rule,
        choice IS NULL OR choice.fits IS TRUE AS terms_decide,
        coalesce(fixed_method, stated_method, choice.rule.method, 'lot') AS rule_method
    FROM events e
    LEFT JOIN first_fitting_rules USING (step)
), due AS (
    -- Whatever the chosen rule leaves out is taken from the rulebook.
    SELECT
        id, adjustment, details, terms_decide, absorbs_right,
        -- A method that would change nothing is recorded as `nothing`.
        CASE
            WHEN m.method IS NULL THEN fail_on_unknown('method', rule_method)
            WHEN m.scales_lot AND price_ratio_n = price_ratio_d AND keeps_underlying AND NOT absorbs_right
                THEN 'nothing'
            WHEN m.subtracts_cash AND keeps_one_share AND subtractable_cash = 0 THEN 'nothing'
            WHEN m.changes_deliverable AND keeps_one_share AND cash = 0 THEN 'nothing'
            ELSE m.method
        END AS method,
        if(m.keeps_isins, 'none', coalesce(rule.identity, rulebook.identity)) AS identity,
        CASE WHEN m.scales_prices THEN coalesce(rule.k_from, rulebook.k_from) END AS k_from,
        if(m.allows_differentials, coalesce(rule.differentials, rulebook.differentials), 'none') AS differentials,
        coalesce(CASE WHEN m.closes_contracts THEN rulebook.close_out_lag END, rulebook.settlement_lag)
            AS settlement_lag,
        rulebook.suspends_exercise AND m.may_suspend_exercise AS suspends_exercise,
        -- Low-exercise-price options have a ratio of their own if the share's price is known, and is above their strike
        -- both before and after. The price after is rounded to 8 decimals. k.sql checks the ratio's value.
        CASE
            WHEN m.scales_lot AND lepo_strike_scaled > 0 AND cum_price IS NOT NULL AND price_ratio_n <> price_ratio_d
            THEN cum_price * 10000000000 > lepo_strike_scaled * one
                AND divide_half_up(cum_price * price_ratio_n * 100000000, one * price_ratio_d) * 100
                    > lepo_strike_scaled
            ELSE false
        END AS has_lepo_ratio
    FROM chosen
    LEFT JOIN step.methods m ON m.method = rule_method
), compared AS (
    SELECT id, unnest([
        ['enough terms to choose a rule', 'true', terms_decide::VARCHAR],
        ['method', adjustment.method, method],
        ['identity', adjustment.identity, identity],
        ['k_from', adjustment.k_from, k_from],
        ['differentials', adjustment.differentials, differentials],
        ['settlement_lag', adjustment.settlement_lag::VARCHAR, settlement_lag::VARCHAR],
        ['suspends_exercise', adjustment.suspends_exercise::VARCHAR, suspends_exercise::VARCHAR],
        ['absorbs_right', adjustment.absorbs_right::VARCHAR, absorbs_right::VARCHAR],
        ['new_expiry', adjustment.new_expiry::VARCHAR, details['new_expiry']],
        ['old_expiry', adjustment.old_expiry::VARCHAR, details['old_expiry']],
        ['has a lepo_ratio', (adjustment.lepo_ratio IS NOT NULL)::VARCHAR, has_lepo_ratio::VARCHAR]
    ]) AS comparison
    FROM due
)
SELECT id AS event_id, comparison[1] AS field, comparison[2] AS recorded, comparison[3] AS from_rulebook
FROM compared
WHERE comparison[2] IS DISTINCT FROM comparison[3]
