-- Is RP-MS12 the sum by member of RP-MS11?
-- key: settlement_date, member, currency, item
-- One row per settlement date, member, currency and item.
SELECT settlement_date, member, currency, item, sum(amount) AS amount
FROM given.rp_ms11
GROUP BY ALL
