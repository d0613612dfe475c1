-- Are the corrections this run's cash less that of the run it replaces, each on its day?
-- key: member, account, currency, item
-- since: 2
-- One row per account, currency and item, and no row unless this run replaces another.
-- If the replaced run charged −9.64 and this run charges −9.60, the correction is 0.04.
WITH replacement AS (
    SELECT (manifest -> 'replaces' ->> 'value_date')::DATE AS value_date
    FROM given.manifest
    WHERE (manifest -> 'replaces' ->> 'fingerprint') IS NOT NULL
), old_and_new AS (
    SELECT member, account, currency, item, settlement_date, amount, false AS is_new FROM given.replaced_cash
    UNION ALL
    SELECT member, account, currency, item, settlement_date, amount, true FROM given.rp_ms11
)
SELECT
    member, account, currency, item,
    coalesce(sum(amount) FILTER (NOT is_new), 0) AS amount_old,
    coalesce(sum(amount) FILTER (is_new), 0) AS amount_new,
    sum(CASE WHEN is_new THEN amount ELSE -amount END) AS amount,
    -- Without a value date, the correction settles with the new cash, or else on the old cash's date.
    coalesce(value_date, max(settlement_date) FILTER (is_new), max(settlement_date)) AS settlement_date
FROM old_and_new, replacement
GROUP BY member, account, currency, item, value_date
