-- What are each series' status and ex terms under each event, and what cash does one long contract receive?
-- A provisional ISIN follows from no rule. It is taken from the series map, and checks/identities.sql judges it.
WITH reported AS (
    SELECT step, isin_before, any_value(isin_ex) AS isin FROM given.series_map WHERE isin_provisional GROUP BY ALL
), fair_values AS (
    SELECT step, unnest(map_keys(fair_values)) AS isin, unnest(map_values(fair_values))::DECIMAL(18, 8) AS fair_value
    FROM step.events WHERE closes
), suffixes AS (
    SELECT step, unnest(rulebook.suffixes) AS suffix, unnest(rulebook.suffixes[2:]) AS next FROM step.events
), classes AS MATERIALIZED (
    -- All that is the same for every series of a class.
    SELECT f.step, f.class_symbol, f.kind, f.symbol_ex, f.lot_ex AS new_lot, f.displaced,
        if(f.displaced, f.delivery_symbol, f.class_symbol) AS kept_symbol,
        e.id AS event_id, e.k, e.closes, e.new_underlying, e.cum_date, e.ex_date, e.settlement_date,
        e.rulebook.differentials, coalesce(e.rulebook.suffixes[1], '') AS first_suffix,
        e.k_tenths, e.rules['option.strike'] AS strike_rule, e.rules[f.kind || '.price'] AS price_rule,
        f.lot - f.lot_ex::DECIMAL(38, 4) * e.k AS lot_gap, TRY_CAST(lot_gap AS DECIMAL(8, 6)) AS near_gap
    FROM step.fates f JOIN step.events e ON e.step = f.step AND NOT e.neutral
), judged AS (
    SELECT s.*, c.* EXCLUDE (step, class_symbol, kind), x.next AS next_suffix,
        price_tenths(s.strike) AS strike_tenths, price_tenths(s.settlement_price) AS price_tenths,
        coalesce(v.fair_value, v_before.fair_value) AS fair_value,
        -- The exchange's ISIN, once received, stays for the rest of the evening.
        coalesce(n.isin_ex, received.isin_ex) AS published_isin,
        if(n.isin_ex IS NULL, received.series_code_ex, n.series_code_ex) AS published_code,
        reported.isin AS reported_isin,
        CASE
            WHEN s.qualifies THEN if(c.closes, 'closed_out', 'adjusted')
            WHEN c.displaced AND NOT s.held THEN 'delisted'
            ELSE if(s.expired, 'expired', 'no_open_interest')
        END AS status
    FROM step.scope s
    JOIN classes c ON (c.step, c.class_symbol, c.kind) = (s.step, s.class_symbol, s.kind)
    LEFT JOIN suffixes x ON (x.step, x.suffix) = (s.step, right(s.series_code, 1))
    LEFT JOIN fair_values v ON (v.step, v.isin) = (s.step, s.isin)
    LEFT JOIN fair_values v_before ON (v_before.step, v_before.isin) = (s.step, s.isin_before)
    LEFT JOIN reported ON (reported.step, reported.isin_before) = (s.step, s.isin_before)
    LEFT JOIN given.new_isins n ON n.isin_cum = s.isin
    LEFT JOIN given.new_isins received ON received.isin_ex = nullif(s.isin, s.isin_before)
), flagged AS (
    SELECT *, status = 'adjusted' AS adjusted, status IN ('expired', 'no_open_interest') AS stays,
        status = 'adjusted' AND kind = 'option' AND differentials <> 'none' AS pays,
        coalesce(settlement_price, 0)::DECIMAL(38, 8) * lot_gap AS differential,
        TRY_CAST(TRY_CAST(settlement_price AS DECIMAL(9, 4)) * near_gap AS DECIMAL(14, 10)) AS near_differential
    FROM judged
)
SELECT event_id, step, status, kind, expiry, put_call,
    CASE WHEN adjusted THEN k END AS k,
    adjusted AND published_isin IS NULL AS isin_provisional,
    isin_before,
    isin AS isin_cum,
    CASE WHEN adjusted THEN coalesce(published_isin, reported_isin) WHEN stays THEN isin END AS isin_ex,
    series_code AS series_code_cum,
    CASE WHEN adjusted THEN coalesce(
        published_code, series_code[:-2] || next_suffix, series_code || first_suffix
    ) WHEN stays THEN series_code END AS series_code_ex,
    underlying AS underlying_cum,
    CASE WHEN adjusted THEN new_underlying WHEN stays THEN underlying END AS underlying_ex,
    class_symbol AS class_symbol_cum,
    CASE WHEN adjusted THEN symbol_ex WHEN stays THEN kept_symbol END AS class_symbol_ex,
    strike AS strike_cum,
    CASE WHEN stays OR flagged.k = 1 AND adjusted THEN strike
        WHEN adjusted THEN times_k(strike_tenths, k_tenths, strike_rule) END AS strike_ex,
    settlement_price AS settlement_price_cum,
    CASE WHEN stays OR flagged.k = 1 AND adjusted THEN settlement_price
        WHEN adjusted THEN times_k(price_tenths, k_tenths, price_rule) END AS settlement_price_ex,
    lot AS lot_cum,
    CASE WHEN adjusted THEN new_lot WHEN stays THEN lot END AS lot_ex,
    pays, currency, fair_value, cum_date, ex_date, settlement_date,
    CASE
        WHEN pays THEN if(differentials = 'per_contract', round(differential, 2)::DECIMAL(38, 22), differential)
        WHEN status = 'closed_out' THEN coalesce(lot * (fair_value::DECIMAL(38, 8) - if(kind = 'option', 0, settlement_price)), 0)::DECIMAL(38, 22)
    END AS cash,
    -- The same cash in 14 digits, if it fits. The first way to it is the quicker, and serves most differentials.
    CASE
        WHEN near_differential = cash THEN near_differential
        WHEN TRY_CAST(cash AS DECIMAL(14, 10)) = cash THEN cash::DECIMAL(14, 10)
    END AS small_cash,
    NOT EXISTS (
        FROM step.turns t WHERE t.underlying = underlying_ex AND t.kind = flagged.kind AND t.step > flagged.step AND NOT t.neutral
    ) AS is_last
FROM flagged
