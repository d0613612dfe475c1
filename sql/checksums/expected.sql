-- What must the checksums of the four tables of positions be?
-- Returns at most one row, with a checksum for each of after_positions, rp_ms59, rp_mc10 and close_outs, from a single
-- pass over before/positions. A table whose checksum is NULL, or differs from the one in given.sql, is compared with
-- its file in expected/, which has the last word.
--
-- A row's hash joins the hash of its holding to the hash of its series' terms, so the terms are hashed once per series.
WITH terms AS MATERIALIZED (
    SELECT
        hash(isin_before) AS isin,
        is_last_change,
        pays_differential,
        status = 'closed_out' AS is_closed_out,
        cash_per_contract AS cash,
        CASE WHEN TRY_CAST(cash AS DECIMAL(14, 10)) = cash THEN cash::DECIMAL(14, 10) END AS narrow_cash,
        CASE WHEN is_last_change AND isin_ex IS NOT NULL THEN hash(isin_ex) END AS final_isin,
        CASE WHEN status = 'adjusted' THEN hash(
            event_id, isin_cum, isin_ex, class_symbol_cum, class_symbol_ex, strike_cum, strike_ex, lot_cum, lot_ex
        ) END AS rp_ms59_terms,
        CASE
            WHEN pays_differential THEN hash(
                event_id, cum_date, ex_date, settlement_date, isin_cum, isin_ex, k, lot_cum, lot_ex,
                settlement_price_cum, currency
            )
            WHEN is_closed_out THEN hash(
                event_id, cum_date, settlement_date, isin_cum, class_symbol_cum, kind, lot_cum,
                settlement_price_cum, fair_value, currency
            )
        END AS cash_terms
    FROM step.series_changes
), renumbered AS (
    SELECT p.* REPLACE (
        p.__row - coalesce(r.removed_earlier, 0) - CASE
            WHEN r.removed_bits IS NULL THEN 0
            ELSE bit_count(r.removed_bits & ((1::BIGINT << (p.__row & 31)) - 1))
        END AS __row
    )
    FROM given.before_positions p
    LEFT JOIN step.removed_rows r ON r.block = p.__row >> 5
), positions AS MATERIALIZED (
    -- DuckDB streams these rows to the two queries that read them.
    SELECT
        hash(isin) AS isin,
        long - short AS contracts,
        holding_hash(member, account, sub_account, long, short) AS holding,
        hash(UNPACK(safe_hash(COLUMNS(* EXCLUDE (member, account, sub_account, long, short, isin))))) AS other_columns
    FROM renumbered
), all_positions AS (
    SELECT sum(joint_hash(xor(holding, other_columns), isin)) AS all_before FROM positions
), changed_positions AS (
    SELECT
        sum(CASE WHEN is_last_change THEN joint_hash(xor(holding, other_columns), isin) END) AS changed_before,
        sum(CASE WHEN final_isin IS NOT NULL THEN joint_hash(xor(holding, other_columns), final_isin) END)
            AS changed_after,
        sum(CASE WHEN rp_ms59_terms IS NOT NULL THEN joint_hash(holding, rp_ms59_terms) END) AS rp_ms59,
        sum(CASE WHEN pays_differential THEN cash_row END) AS rp_mc10,
        sum(CASE WHEN is_closed_out THEN cash_row END) AS close_outs
    FROM (
        SELECT
            p.*, is_last_change, final_isin, rp_ms59_terms, pays_differential, is_closed_out,
            CASE WHEN cash_terms IS NOT NULL
                THEN cash_row_hash(holding, cash_terms, fast_position_cash(contracts, cash, narrow_cash))
            END AS cash_row
        FROM positions p
        JOIN terms t ON t.isin = p.isin
    )
), validity AS (
    -- The hashes above take each position at its size in before/, so they do not hold once contracts are multiplied.
    SELECT
        count(*) FILTER (contracts_ex <> 1 OR contracts_cum <> 1) = 0 AS sizes_hold,
        count(*) FILTER (contracts_cum <> 1 AND cash_per_contract IS NOT NULL) = 0 AS cash_sizes_hold
    FROM step.series_changes
)
SELECT
    CASE WHEN sizes_hold THEN all_before - changed_before + changed_after END AS after_positions,
    CASE WHEN sizes_hold THEN rp_ms59 END AS rp_ms59,
    CASE WHEN cash_sizes_hold THEN rp_mc10 END AS rp_mc10,
    CASE WHEN cash_sizes_hold THEN close_outs END AS close_outs
FROM (SELECT coalesce(COLUMNS(*), 0) AS '\0' FROM all_positions, changed_positions), validity
-- If contracts are multiplied and no cash is paid, no checksum is of any use.
WHERE NOT EXISTS (FROM step.events WHERE adjustment.contracts <> 1)
    OR EXISTS (FROM step.series_changes WHERE cash_per_contract IS NOT NULL)
