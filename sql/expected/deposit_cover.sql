-- Does the cover report give the contracts that each deposit covers before and after, and its shortfall?
-- key: member, account, sub_account, class_symbol_cum
-- The deposits of one account under one symbol cover together, as far as every security of the basket is there.
WITH depositors AS MATERIALIZED (
    SELECT member, account, sub_account, symbol_cum, any_value(class_symbol) AS symbol_ex, min(origin) AS id
    FROM step.deposits GROUP BY member, account, sub_account, symbol_cum
), deposited AS (
    SELECT g.id, 'cum' AS side, d.security, d.shares, d.covering_shares
    FROM depositors g JOIN given.before_deposits d ON d.sub_account IS NOT DISTINCT FROM g.sub_account
        AND (d.member, d.account, d.class_symbol) = (g.member, g.account, g.symbol_cum)
    UNION ALL
    SELECT min(origin) OVER (PARTITION BY member, account, sub_account, symbol_cum), 'ex', security, shares, covering_shares
    FROM step.deposits
), classes AS MATERIALIZED (
    SELECT 'cum' AS side, class_symbol, kind, c.underlying, c.lot, b.asset, b.security, b.quantity
    FROM given.before_classes c LEFT JOIN given.before_deliverables b USING (class_symbol, kind)
    UNION ALL
    SELECT 'ex', class_symbol, kind, c.underlying, c.lot, b.asset, b.security, b.quantity
    FROM given.after_classes c LEFT JOIN given.after_deliverables b USING (class_symbol, kind)
), needs AS (
    -- In units of 10^-12 of a share.
    SELECT side, class_symbol, coalesce(security, underlying) AS needed, max(tenths(coalesce(quantity, 1)) * 100) AS per_basket,
        max(tenths(lot) // 1000000 * (tenths(coalesce(quantity, 1)) // 100)) FILTER (kind = 'option') AS per_call,
        max(tenths(lot) // 1000000 * (tenths(coalesce(quantity, 1)) // 100)) FILTER (kind = 'future') AS per_future
    FROM classes WHERE kind <> 'dividend_future' AND asset IS DISTINCT FROM 'cash' GROUP BY 1, 2, 3
), sides AS MATERIALIZED (
    SELECT g.*, s.side, if(s.side = 'cum', g.symbol_cum, g.symbol_ex) AS symbol, coalesce(t.calls, 0) AS calls, coalesce(t.futures, 0) AS futures
    FROM depositors g CROSS JOIN (VALUES ('cum'), ('ex')) s(side)
    LEFT JOIN step.shorts t ON t.side = s.side AND t.sub_account IS NOT DISTINCT FROM g.sub_account
        AND (t.member, t.account, t.class_symbol) = (g.member, g.account, if(s.side = 'cum', g.symbol_cum, g.symbol_ex))
), held AS (
    SELECT s.id, s.side, s.calls, s.futures, n.needed, n.per_call, n.per_future,
        sum(coalesce(d.covering_shares, d.shares) * CASE WHEN d.security IS NULL THEN n.per_basket WHEN d.security = n.needed THEN 1000000000000 ELSE 0 END) AS held
    FROM sides s JOIN needs n ON (n.side, n.class_symbol) = (s.side, s.symbol) JOIN deposited d ON (d.id, d.side) = (s.id, s.side)
    GROUP BY ALL
), covered AS (
    SELECT id, side, covered_calls + least(futures, coalesce(min((held - covered_calls * coalesce(per_call, 0)) // per_future), 0)) AS covered,
        max(lacking) AS shortfall, first(needed ORDER BY lacking DESC, needed) FILTER (lacking > 0) AS security
    FROM (
        SELECT *, least(calls, coalesce(min(held // per_call) OVER (PARTITION BY id, side), 0)) AS covered_calls,
            quotient(greatest(calls * coalesce(per_call, 0) + futures * coalesce(per_future, 0) - held, 0), 1000000000000, 'up') AS lacking
        FROM held
    )
    GROUP BY id, side, covered_calls, futures
), shares AS (
    SELECT s.id, s.side, sum(d.shares) FILTER (d.security IS NULL OR d.security = u.underlying) AS shares
    FROM sides s JOIN deposited d USING (id, side)
    LEFT JOIN (SELECT side, class_symbol, min(underlying) AS underlying FROM classes GROUP BY ALL) u ON (u.side, u.class_symbol) = (s.side, s.symbol)
    GROUP BY ALL
), figures AS MATERIALIZED (
    SELECT s.*, coalesce(h.shares, 0)::BIGINT AS shares, coalesce(c.covered, 0)::BIGINT AS covered,
        coalesce(c.shortfall, 0)::BIGINT AS shortfall, c.security
    FROM sides s JOIN shares h USING (id, side) LEFT JOIN covered c USING (id, side)
)
SELECT cum.member, cum.account, cum.sub_account, cum.symbol AS class_symbol_cum, ex.symbol AS class_symbol_ex, cum.shares,
    (cum.calls + cum.futures)::BIGINT AS short_contracts, cum.covered AS covered_contracts_cum, ex.covered AS covered_contracts_ex,
    cum.shortfall AS shortfall_shares_cum, ex.shortfall AS shortfall_shares, ex.security AS shortfall_security, ex.shares AS shares_ex
FROM figures cum JOIN figures ex ON ex.id = cum.id AND cum.side = 'cum' AND ex.side = 'ex'
