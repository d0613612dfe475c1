-- Is RP-MS11 the sum by account of RP-MC10 and of the close-outs?
-- key: settlement_date, member, account, currency, item
-- One row per settlement date, account, currency and item.
SELECT settlement_date, member, account, currency, item, sum(amount) AS amount
FROM step.cash_totals
GROUP BY ALL
