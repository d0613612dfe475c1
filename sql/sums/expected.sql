-- What must the checksums of the four tables of positions be, from one pass over before/?
-- This is a short cut through expected/after_positions, rp_ms59, rp_mc10 and close_outs. A row's hash is put together
-- from that of its position and that of its series' terms, so the terms are hashed once and not for each position.
-- A table whose checksum in given.sql is another is compared with its file in expected/, which has the last word.
WITH terms AS (
    SELECT hash(isin_before) AS isin, is_last,
        CASE WHEN is_last AND isin_ex IS NOT NULL THEN hash(isin_ex) END AS isin_ex,
        CASE WHEN status = 'adjusted' THEN hash(
            event_id, isin_cum, isin_ex, class_symbol_cum, class_symbol_ex, strike_cum, strike_ex, lot_cum, lot_ex
        ) END AS rp_ms59,
        CASE WHEN pays THEN hash(
            event_id, cum_date, ex_date, settlement_date, isin_cum, isin_ex, k, lot_cum, lot_ex, settlement_price_cum, currency
        ) END AS rp_mc10,
        CASE WHEN status = 'closed_out' THEN hash(
            event_id, cum_date, settlement_date, isin_cum, class_symbol_cum, kind, lot_cum, settlement_price_cum, fair_value, currency
        ) END AS close_outs,
        cash, small_cash
    FROM step.changes
), gone AS MATERIALIZED (
    -- The rows that leave the book, as one bit each in blocks of 32.
    SELECT __row >> 5 AS block, bit_or(1::BIGINT << (__row & 31)) AS bits
    FROM given.before_positions WHERE isin IN (SELECT isin_before FROM step.changes WHERE isin_ex IS NULL)
    GROUP BY block
), gaps AS (
    SELECT block, coalesce(bits, 0) AS bits,
        coalesce(sum(bit_count(bits)) OVER (ORDER BY block ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0)::BIGINT AS earlier
    FROM (SELECT unnest(range(min(block), (SELECT count(*) >> 5 FROM given.before_positions) + 1)) AS block FROM gone)
    LEFT JOIN gone USING (block)
), closed_up AS (
    SELECT p.* REPLACE (
        CASE WHEN g.bits IS NULL THEN p.__row
        ELSE p.__row - g.earlier - bit_count(g.bits & ((1::BIGINT << (p.__row & 31)) - 1)) END AS __row
    )
    FROM given.before_positions p LEFT JOIN gaps g ON g.block = p.__row >> 5
), positions AS MATERIALIZED (
    -- DuckDB streams these rows to both of their readers.
    SELECT hash(isin) AS isin, hash(member, account, sub_account, long, short) AS own, long - short AS contracts,
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, isin, long, short))) AS rest
    FROM closed_up
), touched AS (
    SELECT
        sum(CASE WHEN isin_ex IS NOT NULL THEN hash(hash(own, rest, isin_ex)) END) AS coming,
        sum(CASE WHEN is_last THEN hash(hash(own, rest, p.isin)) END) AS going,
        sum(CASE WHEN rp_ms59 IS NOT NULL THEN hash(hash(own, rp_ms59)) END) AS rp_ms59,
        sum(CASE WHEN rp_mc10 IS NOT NULL THEN hash(hash(own, rp_mc10, amount(contracts, cash, small_cash))) END) AS rp_mc10,
        sum(CASE WHEN close_outs IS NOT NULL THEN hash(hash(own, close_outs, amount(contracts, cash, small_cash))) END) AS close_outs
    FROM positions p JOIN terms t ON t.isin = p.isin
)
SELECT whole - going + coming AS after_positions, rp_ms59, rp_mc10, close_outs
FROM (SELECT coalesce(COLUMNS(*), 0) AS '\0' FROM touched, (SELECT sum(hash(hash(own, rest, isin))) AS whole FROM positions))
