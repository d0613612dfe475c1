-- Are the dividends already paid this year multiplied by K, and all others untouched?
-- key: underlying, ex_date
WITH RECURSIVE turns AS (
    SELECT step, underlying, if(renames, new_underlying, underlying) AS underlying_ex, renames, cum_date, k_tenths,
        rules['paid_dividend'] AS rule, lag(step, 1, 0) OVER (PARTITION BY underlying ORDER BY step) AS previous
    FROM step.events
    WHERE renames AND step IN (SELECT step FROM step.changed_classes)
        OR k <> 1 AND step IN (SELECT step FROM step.fates WHERE moves)
            AND coalesce(adjust_paid_dividends, step IN (SELECT step FROM step.fates WHERE moves AND kind = 'dividend_future'))
), walk AS (
    SELECT __row, underlying, ex_date, 0::BIGINT AS step, amount FROM given.before_dividends
    UNION ALL
    SELECT w.__row, e.underlying_ex, w.ex_date, e.step, if(
        NOT e.renames AND year(w.ex_date) = year(e.cum_date) AND w.ex_date <= e.cum_date,
        on_grid(tenths(w.amount) * e.k_tenths, 10000000000, e.rule), w.amount
    )
    FROM walk w JOIN turns e ON e.underlying = w.underlying AND w.step >= e.previous AND w.step < e.step
)
SELECT d.* REPLACE (w.underlying AS underlying, w.amount AS amount)
FROM given.before_dividends d JOIN (FROM walk QUALIFY step = max(step) OVER (PARTITION BY __row)) w ON w.__row = d.__row
