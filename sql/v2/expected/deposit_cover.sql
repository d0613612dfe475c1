-- Does the cover report give the contracts that each deposit covers before and after, and its shortfall?
-- key: member, account, sub_account, class_symbol_cum
-- Up to format 2, no contract of a class that delivers only cash counted as covered.
-- One row per account and affected class symbol with a deposit. Each figure is computed for both sides, cum and ex.
--
-- The deposits of one account under one symbol cover together: short calls first, then short futures, and only as far
-- as every security of the basket is deposited. 5,000 shares cover 10 calls with a lot of 500. With a lot of 556 they
-- cover 8 calls, and the shortfall is 10 × 556 − 5,000 = 560 shares.
WITH depositors AS MATERIALIZED (
    SELECT
        member, account, sub_account, class_symbol_cum,
        any_value(class_symbol_ex) AS class_symbol_ex,
        min(origin_row) AS depositor
    FROM step.converted_deposits
    GROUP BY member, account, sub_account, class_symbol_cum
), deposits AS (
    SELECT a.depositor, 'cum' AS side, d.security, d.shares, d.covering_shares
    FROM depositors a
    JOIN given.before_deposits d
        ON (d.member, d.account, d.class_symbol) = (a.member, a.account, a.class_symbol_cum)
        AND d.sub_account IS NOT DISTINCT FROM a.sub_account
    UNION ALL
    SELECT
        min(origin_row) OVER (PARTITION BY member, account, sub_account, class_symbol_cum),
        'ex', security, shares, covering_shares
    FROM step.converted_deposits
), components AS MATERIALIZED (
    SELECT 'cum' AS side, class_symbol, kind, c.underlying, c.lot, b.asset, b.security, b.quantity
    FROM given.before_classes c
    LEFT JOIN given.before_deliverables b USING (class_symbol, kind)
    UNION ALL
    SELECT 'ex', class_symbol, kind, c.underlying, c.lot, b.asset, b.security, b.quantity
    FROM given.after_classes c
    LEFT JOIN given.after_deliverables b USING (class_symbol, kind)
), needs AS (
    -- How much of each security one basket, one call and one future need. From here on, a quantity of a security is
    -- counted in units of 10^-12, since a lot has 4 decimals and a basket's quantity has 8. Cash needs no deposit.
    SELECT
        side, class_symbol,
        coalesce(security, underlying) AS needed_security,
        max(quantity_1e8 * 10000) AS per_basket,
        max(lot_1e4 * quantity_1e8) FILTER (kind = 'option') AS per_call,
        max(lot_1e4 * quantity_1e8) FILTER (kind = 'future') AS per_future
    FROM (
        SELECT *, scaled_1e10(lot) // 1000000 AS lot_1e4, scaled_1e10(coalesce(quantity, 1)) // 100 AS quantity_1e8
        FROM components
    )
    WHERE kind <> 'dividend_future' AND asset IS DISTINCT FROM 'cash'
    GROUP BY 1, 2, 3
), shorts AS MATERIALIZED (
    SELECT
        a.*, sides.side,
        if(sides.side = 'cum', a.class_symbol_cum, a.class_symbol_ex) AS class_symbol,
        coalesce(s.calls, 0) AS calls,
        coalesce(s.futures, 0) AS futures
    FROM depositors a
    CROSS JOIN (VALUES ('cum'), ('ex')) sides(side)
    LEFT JOIN step.coverable_shorts s
        ON s.side = sides.side
        AND (s.member, s.account) = (a.member, a.account)
        AND s.sub_account IS NOT DISTINCT FROM a.sub_account
        AND s.class_symbol = if(sides.side = 'cum', a.class_symbol_cum, a.class_symbol_ex)
), holdings AS (
    -- How much of each needed security is deposited. A deposit that names no security counts whole baskets.
    SELECT
        s.depositor, s.side, s.calls, s.futures, n.needed_security, n.per_call, n.per_future,
        sum(coalesce(d.covering_shares, d.shares) * CASE
            WHEN d.security IS NULL THEN n.per_basket
            WHEN d.security = n.needed_security THEN 1000000000000
            ELSE 0
        END) AS held
    FROM shorts s
    JOIN needs n ON (n.side, n.class_symbol) = (s.side, s.class_symbol)
    JOIN deposits d ON (d.depositor, d.side) = (s.depositor, s.side)
    GROUP BY ALL
), by_security AS (
    SELECT
        *,
        least(calls, coalesce(min(held // per_call) OVER (PARTITION BY depositor, side), 0)) AS covered_calls,
        -- The shortfall is rounded up to a whole share.
        quotient(
            greatest(calls * coalesce(per_call, 0) + futures * coalesce(per_future, 0) - held, 0), 1000000000000, 'up'
        ) AS missing_shares
    FROM holdings
), cover AS (
    SELECT
        depositor, side,
        covered_calls + least(futures, coalesce(min((held - covered_calls * coalesce(per_call, 0)) // per_future), 0))
            AS covered_contracts,
        max(missing_shares) AS shortfall,
        first(needed_security ORDER BY missing_shares DESC, needed_security) FILTER (missing_shares > 0)
            AS shortfall_security
    FROM by_security
    GROUP BY depositor, side, covered_calls, futures
), underlyings AS (
    SELECT side, class_symbol, min(underlying) AS underlying FROM components GROUP BY ALL
), deposited_shares AS (
    -- The report's count of shares is that of the class's own underlying.
    SELECT s.depositor, s.side, sum(d.shares) FILTER (d.security IS NULL OR d.security = u.underlying) AS shares
    FROM shorts s
    JOIN deposits d USING (depositor, side)
    LEFT JOIN underlyings u ON (u.side, u.class_symbol) = (s.side, s.class_symbol)
    GROUP BY ALL
), figures AS MATERIALIZED (
    SELECT
        s.*,
        coalesce(d.shares, 0)::BIGINT AS shares,
        coalesce(c.covered_contracts, 0)::BIGINT AS covered_contracts,
        coalesce(c.shortfall, 0)::BIGINT AS shortfall,
        c.shortfall_security
    FROM shorts s
    JOIN deposited_shares d USING (depositor, side)
    LEFT JOIN cover c USING (depositor, side)
)
SELECT
    cum.member, cum.account, cum.sub_account, cum.class_symbol_cum, ex.class_symbol_ex, cum.shares,
    (cum.calls + cum.futures)::BIGINT AS short_contracts,
    cum.covered_contracts AS covered_contracts_cum,
    ex.covered_contracts AS covered_contracts_ex,
    cum.shortfall AS shortfall_shares_cum,
    ex.shortfall AS shortfall_shares,
    ex.shortfall_security,
    ex.shares AS shares_ex
FROM figures cum
JOIN figures ex ON ex.depositor = cum.depositor AND cum.side = 'cum' AND ex.side = 'ex'
