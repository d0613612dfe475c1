-- Are the expected dividends restated for the ex share, and all others untouched?
-- key: underlying, ex_date
-- since: 3
-- One row per dividend. It is restated as the share's price is, half up to 8 decimals: 0.50 × 0.9 = 0.45. A share that
-- merges into another keeps its rows as they are, under its old name.
WITH RECURSIVE events AS (
    SELECT
        step, underlying, new_underlying, share_ratio_n, share_ratio_d,
        lag(step, 1, 0) OVER (PARTITION BY underlying ORDER BY step) AS previous_step
    FROM step.events e
    WHERE (moves_paid_dividends AND step IN (SELECT step FROM step.affected_classes)) OR (
        new_underlying = underlying
        AND coalesce(len(only_classes), 0) = 0
        -- One corporate action may come as a notice for options and another for futures. Only the first restates.
        AND NOT EXISTS (
            FROM given.before_journal j WHERE (j.underlying, j.type, j.cum_date) = (e.underlying, e.type, e.cum_date)
        )
        AND NOT EXISTS (
            FROM step.events earlier
            WHERE (earlier.underlying, earlier.type) = (e.underlying, e.type)
                AND earlier.step < e.step
                AND NOT list_has_any(earlier.contracts, e.contracts)
        )
    )
), states AS (
    SELECT __row, underlying, 0::BIGINT AS step, scaled_1e10(amount) // 100 AS amount_1e8
    FROM given.before_expected_dividends
    UNION ALL
    SELECT d.__row, e.new_underlying, e.step, divide_half_up(d.amount_1e8 * e.share_ratio_n, e.share_ratio_d)
    FROM states d
    JOIN events e ON e.underlying = d.underlying AND d.step >= e.previous_step AND d.step < e.step
), final_states AS (
    FROM states QUALIFY step = max(step) OVER (PARTITION BY __row)
)
SELECT origin.* REPLACE (
    d.underlying AS underlying,
    (d.amount_1e8::DECIMAL(38, 0) * 0.00000001)::DECIMAL(18, 8) AS amount
)
FROM given.before_expected_dividends origin
JOIN final_states d ON d.__row = origin.__row
