-- Is RP-MS11 the sum by account of RP-MC10 and of the close-outs?
-- key: settlement_date, member, account, currency, item
SELECT settlement_date, member, account, currency, item, sum(amount) AS amount FROM step.cash GROUP BY ALL
