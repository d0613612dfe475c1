-- What does each member pay and receive in differentials?
-- The amounts come from the cash ledger. After a correction with a value date, the cash first paid and the correction
-- therefore each appear on their own day.
WITH differentials AS (
    SELECT run, value_date, member, account, sub_account, isin_cum, currency, amount,
        if(entry = 'original', event_id, NULL) AS event_id
    FROM cash_ledger WHERE item = 'Trasferim.Contante/Buy-in'
    UNION ALL BY NAME
    -- A differential of 0.00 moves no cash and has no entry, but its position is still counted.
    SELECT run, settlement_date AS value_date, member, account, sub_account, isin_cum, currency, amount, event_id
    FROM rp_mc10
    WHERE amount = 0 AND run IN (SELECT run FROM manifests WHERE (manifest -> 'replaces' ->> 'value_date') IS NULL)
)
SELECT run, value_date AS settlement_date, member, currency,
    count(DISTINCT (account, sub_account, isin_cum, event_id)) AS positions,
    coalesce(sum(-amount) FILTER (amount < 0), 0) AS debit,
    coalesce(sum(amount) FILTER (amount > 0), 0) AS credit,
    sum(amount) AS amount
FROM differentials GROUP BY ALL ORDER BY ALL
