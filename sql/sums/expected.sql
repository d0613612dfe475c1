-- What must the checksums of the four tables of positions be, from one pass over before/?
-- This is a short cut through expected/after_positions, rp_ms59, rp_mc10 and close_outs. A row's hash is put together
-- from that of its position and that of its series' terms, so the terms are hashed once and not for each position.
-- A table whose checksum in given.sql differs is compared with its file in expected/, which has the last word.
WITH terms AS MATERIALIZED (
    SELECT hash(isin_before) AS isin, is_last, cash, small_cash, pays, status = 'closed_out' AS closes,
        CASE WHEN is_last AND isin_ex IS NOT NULL THEN hash(isin_ex) END AS last_isin,
        CASE WHEN status = 'adjusted' THEN hash(
            event_id, isin_cum, isin_ex, class_symbol_cum, class_symbol_ex, strike_cum, strike_ex, lot_cum, lot_ex
        ) END AS listed,
        CASE WHEN pays THEN hash(
            event_id, cum_date, ex_date, settlement_date, isin_cum, isin_ex, k, lot_cum, lot_ex, settlement_price_cum, currency
        ) WHEN closes THEN hash(
            event_id, cum_date, settlement_date, isin_cum, class_symbol_cum, kind, lot_cum, settlement_price_cum, fair_value, currency
        ) END AS paid
    FROM step.changes
), closed_up AS (
    SELECT p.* REPLACE (
        p.__row - coalesce(g.earlier, 0)
            - CASE WHEN g.bits IS NULL THEN 0 ELSE bit_count(g.bits & ((1::BIGINT << (p.__row & 31)) - 1)) END AS __row
    )
    FROM given.before_positions p LEFT JOIN step.gaps g ON g.block = p.__row >> 5
), positions AS MATERIALIZED (
    -- DuckDB streams these rows to their two readers.
    SELECT hash(isin) AS isin, long - short AS contracts, own_hash(member, account, sub_account, long, short) AS own,
        hash(UNPACK(safe_hash(COLUMNS(* EXCLUDE (member, account, sub_account, long, short, isin))))) AS rest
    FROM closed_up
), everything AS (
    SELECT sum(joint_hash(xor(own, rest), isin)) AS before FROM positions
), changed AS (
    SELECT
        sum(CASE WHEN is_last THEN joint_hash(xor(own, rest), p.isin) END) AS going,
        sum(CASE WHEN last_isin IS NOT NULL THEN joint_hash(xor(own, rest), last_isin) END) AS coming,
        sum(CASE WHEN listed IS NOT NULL THEN joint_hash(own, listed) END) AS rp_ms59,
        sum(CASE WHEN pays THEN paid END) AS rp_mc10,
        sum(CASE WHEN closes THEN paid END) AS close_outs
    FROM (
        SELECT p.*, is_last, last_isin, listed, pays, closes,
            CASE WHEN t.paid IS NOT NULL THEN cash_hash(own, t.paid, amount(contracts, cash, small_cash)) END AS paid
        FROM positions p JOIN terms t ON t.isin = p.isin
    ) p
)
SELECT before - going + coming AS after_positions, rp_ms59, rp_mc10, close_outs
FROM (SELECT coalesce(COLUMNS(*), 0) AS '\0' FROM everything, changed)
-- It takes sizes to be unchanged, so where contracts are multiplied it has no answer.
WHERE NOT EXISTS (FROM step.events WHERE adjustment.contracts <> 1)
