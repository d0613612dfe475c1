-- What is each event's cash per share in the currency of each class?
-- One row per event and currency of the book. The cash is what the event subtracts, puts into a basket, or pays for a
-- whole share in lieu. It is NULL if the event gives no rate for the currency.
-- A dividend of 2 USD with EUR = 0.9 in [fx_rates] is 2 in a dollar class and 1.80 in a euro class. 850 GBX is 8.50 GBP.
WITH events AS MATERIALIZED (
    SELECT
        step, underlying, format_version, fx_rates,
        terms['fx_rate'] AS fx_rate,
        currency_code(cash_currency) AS cash_currency,
        -- The recorded amount has already been multiplied by fx_rate.
        coalesce(adjustment.fraction_price, [p.quantity FOR p IN adjustment.becomes IF p.asset = 'cash'][1], '0') AS amount
    FROM step.events
), class_currencies AS (
    SELECT e.step, origin.currency, true AS is_on_the_share
    FROM events e
    JOIN step.class_history c
        ON c.underlying = e.underlying AND c.since_step < e.step AND coalesce(c.until_step >= e.step, true)
    JOIN given.before_classes origin ON origin.__row = c.origin_row
    UNION
    SELECT c.step, origin.currency, false
    FROM step.affected_classes c
    JOIN given.before_classes origin ON origin.__row = c.origin_row
), by_event AS (
    -- Without cash_currency, the cash is in the currency of the share's own classes or, if the share has none, of the
    -- classes that it reaches. A currency in [fx_rates] is not a candidate.
    SELECT
        step,
        list(DISTINCT currency) AS currencies,
        coalesce(list(DISTINCT currency) FILTER (is_on_the_share), currencies) AS candidates
    FROM class_currencies
    GROUP BY step
), with_source AS (
    SELECT
        e.*,
        [c FOR c IN candidates IF fx_rates[c] IS NULL] AS unlisted,
        coalesce(cash_currency, CASE WHEN len(unlisted) = 1 THEN unlisted[1] END) AS source,
        unnest(currencies) AS currency
    FROM events e
    JOIN by_event USING (step)
), with_quote AS MATERIALIZED (
    -- One unit of the event's cash is worth `rate` in the currency `quoted`, which is the class's or its twin.
    SELECT step, currency, amount, coalesce(fx_rate, '1') AS applied_rate, CASE
        WHEN format_version < 3 OR amount = '0' THEN {quoted: currency, rate: coalesce(fx_rate, '1')}
        WHEN major_unit(source) = major_unit(currency) THEN {quoted: source, rate: '1'}
        WHEN fx_rates[currency] IS NOT NULL THEN {quoted: currency, rate: fx_rates[currency]}
        ELSE coalesce(
            [{quoted: r.key, rate: r.value} FOR r IN map_entries(fx_rates) IF major_unit(r.key) = major_unit(currency)][1],
            {quoted: currency, rate: fx_rate}
        )
    END AS quote
    FROM with_source
), factors AS MATERIALIZED (
    SELECT
        step, currency,
        numerator(amount) AS amount_n,
        denominator(amount) AS amount_d,
        numerator(quote.rate) * denominator(applied_rate) * if(major_unit(currency) = currency, 1, 100) AS factor_n,
        denominator(quote.rate) * numerator(applied_rate) * if(major_unit(quote.quoted) = quote.quoted, 1, 100) AS factor_d
    FROM with_quote
), converted AS (
    SELECT
        step, currency,
        amount_n * (factor_n // gcd(factor_n, factor_d)) AS n,
        amount_d * (factor_d // gcd(factor_n, factor_d)) AS d
    FROM factors
)
SELECT step, currency, n // gcd(n, d) AS cash_n, d // gcd(n, d) AS cash_d
FROM converted
