-- What do the two cash reports, RP-MC10 and the close-outs, add up to?
-- One row per event, settlement date, account, currency and item.
--
-- `imbalance` is longs less shorts, each weighted by a hash of its series. Summed over an event it is zero if longs
-- equal shorts in every series, and otherwise only by a chance of one in 2^63.
SELECT
    event_id, settlement_date, member, account, currency,
    'Trasferim.Contante/Buy-in' AS item,
    sum(amount) AS amount,
    count(*) AS positions,
    sum((long - short)::HUGEINT * (hash(isin_cum) >> 1)::BIGINT) AS imbalance
FROM given.rp_mc10
GROUP BY ALL
UNION ALL
SELECT
    event_id, settlement_date, member, account, currency,
    'Chiusura a fair value',
    sum(amount),
    count(*),
    sum((long - short)::HUGEINT * (hash(isin) >> 1)::BIGINT)
FROM given.close_outs
GROUP BY ALL
