-- Are the dividends already paid this year restated for the ex share, and all others untouched?
-- key: underlying, ex_date
-- One row per dividend. One paid between 1 January and the cum date is multiplied by K: 0.05 × 0.9 = 0.045.
-- If the deliverable becomes 0.1 of the share, 0.60 becomes 6.00, so that a contract's accrued dividends stay the same.
WITH RECURSIVE events AS (
    SELECT
        step, underlying, cum_date,
        if(moves_paid_dividends, new_underlying, underlying) AS underlying_ex,
        if(k <> 1, k_scaled, share_ratio_n) AS factor_n,
        if(k <> 1, 10000000000, share_ratio_d) AS factor_d,
        roundings['paid_dividend'] AS rounding,
        lag(step, 1, 0) OVER (PARTITION BY underlying ORDER BY step) AS previous_step
    FROM step.events
    WHERE step IN (SELECT step FROM step.affected_classes) AND (
        moves_paid_dividends
        -- Unless the event says otherwise, paid dividends are restated only along with a dividend future.
        OR coalesce(adjust_paid_dividends, step IN (SELECT step FROM step.affected_classes WHERE kind = 'dividend_future'))
    )
), states AS (
    SELECT __row, underlying, ex_date, 0::BIGINT AS step, amount FROM given.before_dividends
    UNION ALL
    SELECT d.__row, e.underlying_ex, d.ex_date, e.step, if(
        e.factor_n <> e.factor_d AND year(d.ex_date) = year(e.cum_date) AND d.ex_date <= e.cum_date,
        round_to_tick(scaled_1e10(d.amount) * e.factor_n, e.factor_d, e.rounding),
        d.amount
    )
    FROM states d
    JOIN events e ON e.underlying = d.underlying AND d.step >= e.previous_step AND d.step < e.step
), final_states AS (
    FROM states QUALIFY step = max(step) OVER (PARTITION BY __row)
)
SELECT origin.* REPLACE (d.underlying AS underlying, d.amount AS amount)
FROM given.before_dividends origin
JOIN final_states d ON d.__row = origin.__row
