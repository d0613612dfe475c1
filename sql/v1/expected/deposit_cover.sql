-- Does the cover report give the contracts that each deposit covers before and after, and its shortfall?
-- key: member, account, sub_account, class_symbol_cum
-- One row per deposit on a class that moves. 5,000 shares cover 8 of 10 calls with a lot of 556, and are 560 short.
-- In format 1 every deposited share counted, whatever the event made of the share and whatever else a basket held.
WITH RECURSIVE moves AS (
    SELECT
        step, class_symbol, kind, class_symbol_ex,
        lag(step, 1, 0) OVER (PARTITION BY class_symbol, kind ORDER BY step) AS previous_step
    FROM step.class_changes
    WHERE moves
), deposits AS (
    SELECT __row, member, account, sub_account, class_symbol, shares
    FROM given.before_deposits
    WHERE class_symbol IN (SELECT class_symbol FROM moves)
), short_positions AS (
    SELECT
        p.member, p.account, p.sub_account, s.kind, p.short,
        s.class_symbol AS class_symbol_cum,
        s.lot AS lot_cum,
        if(c.step IS NULL, s.class_symbol, c.class_symbol_ex) AS class_symbol_ex,
        if(c.step IS NULL, s.lot, c.lot_ex) AS lot_ex
    FROM given.before_positions p
    JOIN step.affected_series s USING (isin)
    LEFT JOIN step.series_changes c ON c.isin_before = s.isin AND c.is_last_change
    WHERE p.short > 0
        AND p.member IN (SELECT member FROM deposits)
        AND s.settlement IS DISTINCT FROM 'cash'
        AND (s.put_call = 'C' OR s.kind = 'future')
        AND s.expiry > (SELECT min(cum_date) FROM step.events)
), shorts AS (
    SELECT
        member, account, sub_account, side,
        if(side = 'cum', class_symbol_cum, class_symbol_ex) AS class_symbol,
        coalesce(sum(short) FILTER (kind = 'option'), 0) AS calls,
        coalesce(sum(short) FILTER (kind = 'future'), 0) AS futures,
        coalesce(scaled_1e10(max(if(side = 'cum', lot_cum, lot_ex)) FILTER (kind = 'option')), 1) AS per_call,
        coalesce(scaled_1e10(max(if(side = 'cum', lot_cum, lot_ex)) FILTER (kind = 'future')), 1) AS per_future
    FROM short_positions, (VALUES ('cum'), ('ex')) sides(side)
    GROUP BY 1, 2, 3, 4, 5
), states AS (
    -- A deposit follows the option class of its symbol, unless it covers futures alone or there is no such class.
    SELECT d.__row, 0::BIGINT AS step, d.class_symbol, CASE
        WHEN s.calls > 0 THEN 'option'
        WHEN s.futures > 0 THEN 'future'
        WHEN d.class_symbol IN (SELECT class_symbol FROM given.before_classes WHERE kind = 'option') THEN 'option'
        ELSE 'future'
    END AS kind
    FROM deposits d
    LEFT JOIN shorts s
        ON s.side = 'cum'
        AND (s.member, s.account, s.class_symbol) = (d.member, d.account, d.class_symbol)
        AND s.sub_account IS NOT DISTINCT FROM d.sub_account
    UNION ALL
    SELECT d.__row, m.step, m.class_symbol_ex, d.kind
    FROM states d
    JOIN moves m ON (m.class_symbol, m.kind) = (d.class_symbol, d.kind) AND d.step >= m.previous_step
        AND d.step < m.step
), symbols AS (
    SELECT
        __row,
        unnest(['cum', 'ex']) AS side,
        unnest([arg_min(class_symbol, step), arg_max(class_symbol, step)]) AS symbol
    FROM states
    GROUP BY __row
), figures AS MATERIALIZED (
    SELECT
        d.* EXCLUDE (class_symbol), symbols.side, symbols.symbol,
        coalesce(s.calls + s.futures, 0) AS short_contracts,
        d.shares::HUGEINT * 10000000000 AS held,
        least(s.calls, held // s.per_call) AS covered_calls,
        coalesce(covered_calls + least(s.futures, (held - covered_calls * s.per_call) // s.per_future), 0) AS covered,
        quotient(greatest(s.calls * s.per_call + s.futures * s.per_future - held, 0), 10000000000, 'up') AS shortfall
    FROM deposits d
    JOIN symbols USING (__row)
    LEFT JOIN shorts s
        ON s.side = symbols.side
        AND (s.member, s.account, s.class_symbol) = (d.member, d.account, symbols.symbol)
        AND s.sub_account IS NOT DISTINCT FROM d.sub_account
)
SELECT
    cum.member, cum.account, cum.sub_account,
    cum.symbol AS class_symbol_cum,
    ex.symbol AS class_symbol_ex,
    cum.shares,
    cum.short_contracts::BIGINT AS short_contracts,
    cum.covered::BIGINT AS covered_contracts_cum,
    ex.covered::BIGINT AS covered_contracts_ex,
    cum.shortfall::BIGINT AS shortfall_shares_cum,
    ex.shortfall::BIGINT AS shortfall_shares,
    NULL::VARCHAR AS shortfall_security,
    cum.shares AS shares_ex
FROM figures cum
JOIN figures ex ON ex.__row = cum.__row AND cum.side = 'cum' AND ex.side = 'ex'
