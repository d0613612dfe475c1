-- What cash moves for each member on each day, counting differentials, close-outs and corrections?
SELECT value_date, member, currency,
    coalesce(sum(amount) FILTER (entry = 'original'), 0) AS original,
    coalesce(sum(amount) FILTER (entry = 'correction'), 0) AS correction,
    sum(amount) AS amount
FROM cash_ledger GROUP BY ALL ORDER BY ALL
