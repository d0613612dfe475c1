-- Do the terms give what a share becomes in a basket and in a deposit, and the cash that is subtracted?
-- since: 2
-- Returns one row for each recorded quantity that differs from the terms. `place` says where the quantity applies:
--   'deposit'  The securities that one deposited share becomes.
--   'basket'   The securities and cash that replace one share in a basket.
--   'strike'   The cash that comes off strikes.
--   'in lieu'  The price at which a fraction of a security becomes cash.
WITH events AS MATERIALIZED (
    SELECT
        e.id, e.new_underlying, e.basket, e.adjustment, e.subtracts_cash, e.price_ratio_n, e.price_ratio_d,
        f.shares_n, f.shares_d, f.other_security, f.other_shares, f.one,
        f.cash + if(e.subtracts_cash AND e.rulebook.subtracts_ordinary_dividend, f.ordinary_dividend, 0) AS cash,
        -- No payout raises K. A published K that says otherwise hides a consolidation whose terms are not known.
        f.states_entitlement AND CASE
            WHEN f.is_payout AND f.k_n IS NULL AND e.adjustment.k_from IS NOT NULL
                THEN e.price_ratio_n * f.shares_n <= e.price_ratio_d * f.shares_d
            ELSE true
        END AS is_known,
        -- If K takes up a payout, or the terms give only K, a basket gets more of the share at the same value.
        -- With K = 0.8, one share becomes 1.25 shares.
        NOT is_known OR (e.scales_prices AND f.is_payout) AS is_replaced_by_value
    FROM step.events e
    JOIN step.event_formulas f USING (step)
    WHERE NOT (e.is_neutral OR e.moves_expiry OR e.pays_fractions)
), securities AS (
    -- The holder of one share has n ÷ d of each security afterwards.
    SELECT id, is_replaced_by_value, new_underlying AS security, shares_n AS n, shares_d AS d
    FROM events
    WHERE is_known AND cardinality(basket) = 0
    UNION ALL
    SELECT id, is_replaced_by_value, other_security, other_shares, one
    FROM events
    WHERE is_known AND other_security IS NOT NULL
    UNION ALL
    SELECT id, false, part.key, numerator(part.value), denominator(part.value)
    FROM (SELECT id, unnest(map_entries(basket)) AS part FROM events)
), due AS (
    -- Cash has no security.
    SELECT id, 'deposit' AS place, security, n, d FROM securities
    UNION ALL
    SELECT id, 'basket', security, n, d FROM securities WHERE NOT is_replaced_by_value AND n > 0
    UNION ALL
    SELECT id, 'basket', NULL, cash, one FROM events WHERE NOT is_replaced_by_value AND cash > 0
    UNION ALL
    SELECT id, 'basket', new_underlying, price_ratio_d, price_ratio_n FROM events WHERE is_replaced_by_value
    UNION ALL
    SELECT id, 'strike', NULL, if(subtracts_cash, cash, 0), one FROM events
    UNION ALL
    SELECT id, 'in lieu', coalesce(details['security'], underlying), term['price'], one
    FROM step.events
    JOIN step.event_terms USING (step)
    WHERE pays_fractions
), recorded_as_text AS (
    SELECT id, 'deposit' AS place, part.security, part.quantity
    FROM (SELECT id, unnest(adjustment.deposits) AS part FROM events)
    UNION ALL
    SELECT id, 'basket', part.security, part.quantity
    FROM (SELECT id, unnest(adjustment.becomes) AS part FROM events)
    UNION ALL
    SELECT id, 'strike', NULL, adjustment.subtracted FROM events
    UNION ALL
    SELECT id, 'in lieu', adjustment.fraction_security, adjustment.fraction_price
    FROM step.events
    WHERE coalesce(adjustment.fraction_security, adjustment.fraction_price) IS NOT NULL
), recorded AS (
    SELECT *, numerator(quantity) AS n, denominator(quantity) AS d FROM recorded_as_text
)
SELECT
    coalesce(due.id, recorded.id) AS event_id,
    coalesce(due.place, recorded.place) AS place,
    coalesce(due.security, recorded.security, 'cash') AS security,
    recorded.quantity AS stated,
    due.n || '/' || due.d AS from_terms
FROM due
FULL JOIN recorded
    ON (recorded.id, recorded.place) = (due.id, due.place) AND recorded.security IS NOT DISTINCT FROM due.security
-- A quantity that is missing on either side makes the comparison NULL, and so fails too.
WHERE (lowest_terms(recorded.n, recorded.d) = lowest_terms(due.n, due.d)) IS NOT TRUE
