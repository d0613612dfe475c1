-- What are each event's numeric terms, as whole numbers in the share's currency?
-- One row per event. `term` maps each term's name to its value × `one`, where `one` is the terms' common denominator.
-- A cum price of 25 and a dividend of 0.7 give one = 10, term['cum_price'] = 250 and term['dividend'] = 7.
WITH written AS (
    SELECT
        step,
        entry.key AS name,
        entry.value,
        -- An amount that is paid converts at fx_rate. A market price is already in the share's currency.
        CASE
            WHEN entry.key IN (
                'dividend', 'ordinary_dividend', 'cash', 'offer_price', 'subscription_price', 'dividend_gap', 'price'
            )
            THEN coalesce(terms['fx_rate'], '1')
            ELSE '1'
        END AS rate
    FROM (SELECT step, terms, cash_currency, unnest(map_entries(terms)) AS entry FROM step.events)
    WHERE entry.key <> 'fx_rate'
        -- Foreign cash with no rate cannot be compared with a market price, so such an event stands on its published K.
        AND (entry.key = 'cum_price' OR cash_currency IS NULL OR terms['fx_rate'] IS NOT NULL
            OR NOT list_has_any(map_keys(terms), ['cum_price', 'ex_price', 'acquirer_price', 'distributed_price']))
), converted AS (
    SELECT step, name, numerator(value) * numerator(rate) AS n, denominator(value) * denominator(rate) AS d
    FROM written
), by_event AS (
    SELECT
        step,
        list({name: name, n: n // gcd(n, d), d: d // gcd(n, d)}) AS fractions,
        list_reduce(list(d // gcd(n, d)), lambda a, b: lcm(a, b)) AS common_denominator
    FROM converted
    GROUP BY step
)
SELECT
    step,
    coalesce(common_denominator, 1) AS one,
    map_from_entries([{key: f.name, value: f.n * (common_denominator // f.d)} FOR f IN fractions]) AS term
FROM step.events
LEFT JOIN by_event USING (step)
