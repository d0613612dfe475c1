-- Is every position there at its size, in its order, under its ex ISIN, and none added or lost but by a close-out?
-- key: member, account, sub_account, isin
-- One row per position whose series stays in the book. If each contract becomes 2, a long of 7 becomes 14.
WITH changes AS (
    SELECT isin_before, isin_ex, contracts_ex, isin_ex IS NULL AS leaves_the_book
    FROM step.series_changes
    WHERE is_last_change
)
SELECT p.* REPLACE (
    coalesce(c.isin_ex, p.isin) AS isin,
    p.long * coalesce(c.contracts_ex, 1) AS long,
    p.short * coalesce(c.contracts_ex, 1) AS short
)
FROM given.before_positions p
LEFT JOIN changes c ON c.isin_before = p.isin
WHERE c.leaves_the_book IS NOT TRUE
