-- What must the checksums of the four tables of positions be, from one pass over before/?
-- This is a short cut through expected/after_positions, rp_ms59, rp_mc10 and close_outs. A row's hash is put together
-- from that of its position and that of its series' terms, so the terms are hashed once and not for each position.
-- A table whose checksum in given.sql is another is compared with its file in expected/, which has the last word.
WITH terms AS (
    SELECT hash(isin_before) AS isin,
        CASE WHEN is_last AND isin_ex IS NOT NULL THEN hash(isin_ex) ELSE 0 END AS isin_ex,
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
), positions AS (
    SELECT hash(isin) AS isin, hash(member, account, sub_account, long, short) AS own, long - short AS contracts,
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, isin, long, short))) AS rest
    FROM given.before_positions
), hashed AS (
    SELECT
        CASE WHEN t.isin_ex IS DISTINCT FROM 0 THEN hash(hash(own, rest, coalesce(t.isin_ex, p.isin))) END AS after_positions,
        CASE WHEN rp_ms59 IS NOT NULL THEN hash(hash(own, rp_ms59)) END AS rp_ms59,
        CASE WHEN rp_mc10 IS NOT NULL THEN hash(hash(own, rp_mc10, amount(contracts, cash, small_cash))) END AS rp_mc10,
        CASE WHEN close_outs IS NOT NULL THEN hash(hash(own, close_outs, amount(contracts, cash, small_cash))) END AS close_outs
    FROM positions p LEFT JOIN terms t ON t.isin = p.isin
)
SELECT coalesce(sum(COLUMNS(*)), 0) AS '\0' FROM hashed
