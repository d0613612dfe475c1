-- What are the checksums of the four tables of positions as written? Every column counts, and in after/ the order too.
-- tables: after_positions, rp_ms59, rp_mc10, close_outs
SELECT coalesce(COLUMNS(*), 0) AS '\0'
FROM (
    SELECT sum(joint_hash(xor(own, rest), isin)) AS after_positions
    FROM (
        SELECT hash(isin) AS isin, own_hash(member, account, sub_account, long, short) AS own,
            hash(UNPACK(safe_hash(COLUMNS(* EXCLUDE (member, account, sub_account, long, short, isin))))) AS rest
        FROM given.after_positions
    )
), (
    SELECT sum(if(same_size, joint_hash(own, terms), 1)) AS rp_ms59
    FROM (
        SELECT own_hash(member, account, sub_account, long, short) AS own,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, long_ex, short_ex))) AS terms,
            long_ex = long AND short_ex = short AS same_size
        FROM given.rp_ms59
    )
), (
    SELECT sum(cash_hash(own, terms, amount)) AS rp_mc10
    FROM (
        SELECT amount, own_hash(member, account, sub_account, long, short) AS own,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))) AS terms
        FROM given.rp_mc10
    )
), (
    SELECT sum(cash_hash(own, terms, amount)) AS close_outs
    FROM (
        SELECT amount, own_hash(member, account, sub_account, long, short) AS own,
            hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))) AS terms
        FROM given.close_outs
    )
)
