-- What must a member post in its own back office, to take its positions from before/ to after/?
-- One row per change to a position. `long` and `short` are signed changes. Post the rows in the order of `sequence`.
--   close   The position leaves its series: 7 long contracts give long = −7.
--   open    The position enters a series, on the terms in the row.
--   amend   The position stays in its series, whose terms change from the `previous_` columns to the others.
--
-- A run that replaces another begins with the opposite of each booking that stood, whose id is in `reverses`.
WITH run AS (
    SELECT
        (manifest ->> 'business_date')::DATE AS business_date,
        -- 0 for an evening's first run, and higher for each run that replaces another.
        coalesce(list_position((manifest -> 'supersedes')::VARCHAR[], manifest -> 'replaces' ->> 'fingerprint'), 0)::BIGINT
            AS revision
    FROM given.manifest
), components AS (
    SELECT 0 AS since_step, class_symbol, kind, asset, security, quantity FROM given.before_deliverables
    UNION ALL
    SELECT step, class_symbol_ex, kind, asset, security, quantity_ex FROM given.deliverable_changes
    UNION ALL
    -- A class that moves onto a symbol ends the symbol's old basket. Format 1 has no report of the new basket, so
    -- there it is taken from after/.
    SELECT m.step, m.class_symbol_ex, m.kind, d.asset, d.security, d.quantity
    FROM given.class_map m
    LEFT JOIN (FROM given.after_deliverables WHERE (SELECT (manifest ->> 'format_version') = '1' FROM given.manifest)) d
        ON (d.class_symbol, d.kind) = (m.class_symbol_ex, m.kind)
), baskets AS MATERIALIZED (
    -- Each symbol's basket as text, such as '1 PAR + 0.1 BIG + 0.5 EUR cash', from the step that gave it that basket.
    SELECT
        class_symbol, kind, since_step,
        lead(since_step) OVER (PARTITION BY class_symbol, kind ORDER BY since_step) AS until_step,
        string_agg(
            rtrim(rtrim(quantity::VARCHAR, '0'), '.') || ' ' || security || if(asset = 'cash', ' cash', ''),
            ' + ' ORDER BY asset DESC, security
        ) AS deliverable
    FROM components
    GROUP BY class_symbol, kind, since_step
), series_changes AS MATERIALIZED (
    SELECT
        event_id, step, isin_before, kind, put_call, contracts_cum, contracts_ex, isin_cum, isin_ex,
        status = 'adjusted' AS is_adjusted,
        {
            underlying: underlying_cum, class_symbol: class_symbol_cum, series_code: series_code_cum, expiry: expiry,
            strike: strike_cum, lot: lot_cum, settlement_price: settlement_price_cum
        } AS cum,
        {
            underlying: underlying_ex, class_symbol: class_symbol_ex, series_code: series_code_ex, expiry: expiry_ex,
            strike: strike_ex, lot: lot_ex, settlement_price: settlement_price_ex
        } AS ex
    FROM given.series_map
), series_states AS (
    -- Each state of each series in a class whose basket changes, and the step that gave the series that state.
    SELECT
        s.isin AS isin_before, 0 AS since_step, s.isin, s.kind, s.put_call, 1 AS contracts,
        {
            underlying: c.underlying, class_symbol: s.class_symbol, series_code: s.series_code, expiry: s.expiry,
            strike: s.strike, lot: c.lot, settlement_price: s.settlement_price
        } AS terms
    FROM given.before_series s
    JOIN given.before_classes c ON (c.class_symbol, c.kind) = (s.class_symbol, s.kind)
    WHERE s.class_symbol IN (SELECT class_symbol_cum FROM given.deliverable_changes)
    UNION ALL
    SELECT isin_before, step, isin_ex, kind, put_call, contracts_ex, ex
    FROM series_changes
    WHERE ex.class_symbol IN (SELECT class_symbol_cum FROM given.deliverable_changes)
), basket_only_changes AS (
    -- An event also changes the series on other shares whose basket holds its share. The series map omits these.
    SELECT
        d.event_id, d.step, s.isin_before, s.kind, s.put_call, s.contracts, s.contracts, s.isin, s.isin, true,
        s.terms, s.terms
    FROM (SELECT DISTINCT event_id, step, class_symbol_cum, kind FROM given.deliverable_changes) d
    JOIN series_states s ON (s.terms.class_symbol, s.kind) = (d.class_symbol_cum, d.kind) AND s.since_step < d.step
    ANTI JOIN series_changes c ON c.isin_before = s.isin_before AND c.step > s.since_step AND c.step <= d.step
), changes AS (
    SELECT
        c.* EXCLUDE (cum, ex),
        struct_insert(c.cum, deliverable := before.deliverable) AS cum,
        -- A series that is left behind keeps its basket, even under another symbol.
        struct_insert(c.ex, deliverable := if(c.is_adjusted, after.deliverable, before.deliverable)) AS ex,
        c.isin_ex IS DISTINCT FROM c.isin_cum OR c.contracts_ex <> c.contracts_cum AS is_reopened
    FROM (FROM series_changes UNION ALL FROM basket_only_changes) c
    LEFT JOIN baskets before
        ON (before.class_symbol, before.kind) = (c.cum.class_symbol, c.kind)
        AND before.since_step < c.step AND coalesce(before.until_step >= c.step, true)
    LEFT JOIN baskets after
        ON (after.class_symbol, after.kind) = (c.ex.class_symbol, c.kind)
        AND after.since_step <= c.step AND coalesce(after.until_step > c.step, true)
), actions AS MATERIALIZED (
    -- `multiplier` turns a position in before/ into the signed change.
    SELECT *, 'close' AS action, isin_cum AS isin, -contracts_cum AS multiplier, cum AS terms, NULL AS previous
    FROM changes WHERE is_reopened
    UNION ALL
    SELECT *, 'open', isin_ex, contracts_ex, ex, NULL FROM changes WHERE is_reopened AND isin_ex IS NOT NULL
    UNION ALL
    SELECT *, 'amend', isin_ex, 0, ex, cum FROM changes WHERE NOT is_reopened AND ex IS DISTINCT FROM cum
), own AS (
    SELECT
        -- The id leaves out the ex ISIN, which `clearing isins` can change.
        'B' || upper(left(md5(to_json([
            run.business_date::VARCHAR, run.revision::VARCHAR, a.event_id, p.member, p.account, p.sub_account,
            a.isin_before, a.action
        ])), 19)) AS booking_id,
        run.business_date, a.event_id, p.member, p.account, p.sub_account, a.isin, a.action,
        NULL::VARCHAR AS reverses,
        p.long * a.multiplier AS long,
        p.short * a.multiplier AS short,
        a.kind, a.put_call,
        unnest(a.terms),
        a.previous.underlying AS previous_underlying,
        a.previous.class_symbol AS previous_class_symbol,
        a.previous.series_code AS previous_series_code,
        a.previous.expiry AS previous_expiry,
        a.previous.strike AS previous_strike,
        a.previous.lot AS previous_lot,
        a.previous.settlement_price AS previous_settlement_price,
        a.previous.deliverable AS previous_deliverable,
        a.isin_before,
        run.revision,
        -- Each event's closes come before its opens and amendments.
        2 * a.step - (a.action = 'close')::BIGINT AS sequence
    FROM given.before_positions p
    JOIN actions a ON a.isin_before = p.isin
    CROSS JOIN run
    WHERE p.long <> 0 OR p.short <> 0
), standing AS (
    FROM given.earlier_bookings
    WHERE reverses IS NULL AND booking_id NOT IN (SELECT reverses FROM given.earlier_bookings WHERE reverses IS NOT NULL)
), reversals AS (
    SELECT b.* REPLACE (
        'B' || upper(left(md5('reverses ' || b.booking_id), 19)) AS booking_id,
        run.business_date AS business_date,
        CASE b.action WHEN 'close' THEN 'open' WHEN 'open' THEN 'close' WHEN 'amend' THEN 'amend' END AS action,
        b.booking_id AS reverses,
        -b.long AS long,
        -b.short AS short,
        -- The opposite of an amendment restores the previous terms.
        if(b.action = 'amend', b.previous_underlying, b.underlying) AS underlying,
        if(b.action = 'amend', b.previous_class_symbol, b.class_symbol) AS class_symbol,
        if(b.action = 'amend', b.previous_series_code, b.series_code) AS series_code,
        if(b.action = 'amend', b.previous_expiry, b.expiry) AS expiry,
        if(b.action = 'amend', b.previous_strike, b.strike) AS strike,
        if(b.action = 'amend', b.previous_lot, b.lot) AS lot,
        if(b.action = 'amend', b.previous_settlement_price, b.settlement_price) AS settlement_price,
        if(b.action = 'amend', b.previous_deliverable, b.deliverable) AS deliverable,
        if(b.action = 'amend', b.underlying, NULL) AS previous_underlying,
        if(b.action = 'amend', b.class_symbol, NULL) AS previous_class_symbol,
        if(b.action = 'amend', b.series_code, NULL) AS previous_series_code,
        if(b.action = 'amend', b.expiry, NULL) AS previous_expiry,
        if(b.action = 'amend', b.strike, NULL) AS previous_strike,
        if(b.action = 'amend', b.lot, NULL) AS previous_lot,
        if(b.action = 'amend', b.settlement_price, NULL) AS previous_settlement_price,
        if(b.action = 'amend', b.deliverable, NULL) AS previous_deliverable,
        run.revision AS revision,
        -- Reversals come first, and undo the latest booking first.
        -b.sequence AS sequence
    )
    FROM standing b, run
)
FROM reversals
UNION ALL BY NAME
FROM own
