-- Does the cover report give the contracts that each deposit covers before and after, and its shortfall?
-- key: member, account, sub_account, class_symbol_cum
-- In version 1 every deposited share counted, whatever the event made of it and whatever else a basket held.
WITH RECURSIVE moves AS (
    SELECT step, class_symbol, kind, symbol_ex, lag(step, 1, 0) OVER (PARTITION BY class_symbol, kind ORDER BY step) AS previous
    FROM step.fates WHERE moves
), deposits AS (
    SELECT __row, member, account, sub_account, class_symbol, shares FROM given.before_deposits
    WHERE class_symbol IN (SELECT class_symbol FROM moves)
), shorts AS (
    SELECT p.member, p.account, p.sub_account, r.kind, p.short, r.class_symbol AS symbol_cum, r.lot AS lot_cum,
        if(c.step IS NULL, r.class_symbol, c.class_symbol_ex) AS symbol_ex, if(c.step IS NULL, r.lot, c.lot_ex) AS lot_ex
    FROM given.before_positions p
    JOIN step.reached r USING (isin)
    LEFT JOIN step.changes c ON c.isin_before = r.isin AND c.is_last
    WHERE p.short > 0 AND p.member IN (SELECT member FROM deposits) AND r.settlement IS DISTINCT FROM 'cash'
        AND (r.put_call = 'C' OR r.kind = 'future') AND r.expiry > (SELECT min(cum_date) FROM step.events)
), totals AS (
    SELECT member, account, sub_account, side, if(side = 'cum', symbol_cum, symbol_ex) AS class_symbol,
        coalesce(sum(short) FILTER (kind = 'option'), 0) AS calls,
        coalesce(sum(short) FILTER (kind = 'future'), 0) AS futures,
        coalesce(tenths(max(if(side = 'cum', lot_cum, lot_ex)) FILTER (kind = 'option')), 1) AS call_lot,
        coalesce(tenths(max(if(side = 'cum', lot_cum, lot_ex)) FILTER (kind = 'future')), 1) AS future_lot
    FROM shorts, (VALUES ('cum'), ('ex')) sides(side)
    GROUP BY 1, 2, 3, 4, 5
), walk AS (
    -- A deposit follows the option class of its symbol, unless it covers futures alone or there is no such class.
    SELECT d.__row, 0::BIGINT AS step, d.class_symbol, CASE
        WHEN t.calls > 0 THEN 'option' WHEN t.futures > 0 THEN 'future'
        ELSE if(d.class_symbol IN (SELECT class_symbol FROM given.before_classes WHERE kind = 'option'), 'option', 'future')
    END AS kind
    FROM deposits d
    LEFT JOIN totals t ON t.side = 'cum' AND t.sub_account IS NOT DISTINCT FROM d.sub_account
        AND (t.member, t.account, t.class_symbol) = (d.member, d.account, d.class_symbol)
    UNION ALL
    SELECT w.__row, m.step, m.symbol_ex, w.kind
    FROM walk w JOIN moves m ON (m.class_symbol, m.kind) = (w.class_symbol, w.kind) AND w.step >= m.previous AND w.step < m.step
), ends AS (
    SELECT __row, unnest(['cum', 'ex']) AS side, unnest([arg_min(class_symbol, step), arg_max(class_symbol, step)]) AS symbol
    FROM walk GROUP BY __row
), sides AS MATERIALIZED (
    SELECT d.* EXCLUDE (class_symbol), e.side, e.symbol, coalesce(t.calls + t.futures, 0) AS short_contracts,
        d.shares::HUGEINT * 10000000000 AS held,
        least(t.calls, held // t.call_lot) AS covered_calls,
        coalesce(covered_calls + least(t.futures, (held - covered_calls * t.call_lot) // t.future_lot), 0) AS covered,
        quotient(greatest(t.calls * t.call_lot + t.futures * t.future_lot - held, 0), 10000000000, 'up') AS shortfall
    FROM deposits d
    JOIN ends e USING (__row)
    LEFT JOIN totals t ON t.side = e.side AND t.sub_account IS NOT DISTINCT FROM d.sub_account
        AND (t.member, t.account, t.class_symbol) = (d.member, d.account, e.symbol)
)
SELECT cum.member, cum.account, cum.sub_account, cum.symbol AS class_symbol_cum, ex.symbol AS class_symbol_ex, cum.shares,
    cum.short_contracts::BIGINT AS short_contracts,
    cum.covered::BIGINT AS covered_contracts_cum, ex.covered::BIGINT AS covered_contracts_ex,
    cum.shortfall::BIGINT AS shortfall_shares_cum, ex.shortfall::BIGINT AS shortfall_shares,
    NULL::VARCHAR AS shortfall_security, cum.shares AS shares_ex
FROM sides cum JOIN sides ex ON ex.__row = cum.__row AND cum.side = 'cum' AND ex.side = 'ex'
