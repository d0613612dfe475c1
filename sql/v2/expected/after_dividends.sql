-- Are the dividends already paid this year multiplied by K, and all others untouched?
-- key: underlying, ex_date
-- One row per dividend. One paid between 1 January and the cum date is multiplied by K: 0.05 × 0.9 = 0.045.
-- Up to format 2, only an event that moved a class and had a K other than 1 restated dividends.
WITH RECURSIVE events AS (
    SELECT
        step, underlying, cum_date, k_scaled,
        if(moves_paid_dividends, new_underlying, underlying) AS underlying_ex,
        k <> 1 AS scales_amounts,
        roundings['paid_dividend'] AS rounding,
        lag(step, 1, 0) OVER (PARTITION BY underlying ORDER BY step) AS previous_step
    FROM step.events
    WHERE (moves_paid_dividends AND step IN (SELECT step FROM step.affected_classes))
        OR (
            k <> 1
            AND step IN (SELECT step FROM step.class_changes WHERE moves)
            -- Unless the event says otherwise, paid dividends are adjusted only along with a dividend future.
            AND coalesce(
                adjust_paid_dividends,
                step IN (SELECT step FROM step.class_changes WHERE moves AND kind = 'dividend_future')
            )
        )
), states AS (
    SELECT __row, underlying, ex_date, 0::BIGINT AS step, amount FROM given.before_dividends
    UNION ALL
    SELECT d.__row, e.underlying_ex, d.ex_date, e.step, if(
        e.scales_amounts AND year(d.ex_date) = year(e.cum_date) AND d.ex_date <= e.cum_date,
        round_to_tick(scaled_1e10(d.amount) * e.k_scaled, 10000000000, e.rounding),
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
