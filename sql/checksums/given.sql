-- What are the checksums of the four tables of positions, as the run wrote them?
-- tables: after_positions, rp_ms59, rp_mc10, close_outs
-- Returns one row, with a checksum for each table. Every column counts, and in after/positions so does the row order.
SELECT coalesce(COLUMNS(*), 0) AS '\0'
FROM (
    SELECT sum(joint_hash(xor(holding, other_columns), isin)) AS after_positions
    FROM (
        SELECT
            hash(isin) AS isin,
            holding_hash(member, account, sub_account, long, short) AS holding,
            hash(UNPACK(safe_hash(COLUMNS(* EXCLUDE (member, account, sub_account, long, short, isin)))))
                AS other_columns
        FROM given.after_positions
    )
), (
    -- A row whose size changes adds 1 in place of its hash, which spoils the checksum.
    SELECT sum(if(keeps_size, joint_hash(holding, terms), 1)) AS rp_ms59
    FROM (
        SELECT
            holding_hash(member, account, sub_account, long, short) AS holding,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, long_ex, short_ex))) AS terms,
            long_ex = long AND short_ex = short AS keeps_size
        FROM given.rp_ms59
    )
), (
    SELECT sum(cash_row_hash(holding, terms, amount)) AS rp_mc10
    FROM (
        SELECT
            amount,
            holding_hash(member, account, sub_account, long, short) AS holding,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))) AS terms
        FROM given.rp_mc10
    )
), (
    SELECT sum(cash_row_hash(holding, terms, amount)) AS close_outs
    FROM (
        SELECT
            amount,
            holding_hash(member, account, sub_account, long, short) AS holding,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))) AS terms
        FROM given.close_outs
    )
)
