-- What are the checksums of the four tables of positions as written? Every column counts, and in after/ the order too.
-- tables: after_positions, rp_ms59, rp_mc10, close_outs
SELECT
    (SELECT coalesce(sum(hash(hash(
        hash(member, account, sub_account, long, short),
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, isin))),
        hash(isin)
    ))), 0) FROM given.after_positions) AS after_positions,
    (SELECT coalesce(sum(hash(hash(
        hash(member, account, sub_account, long, short),
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short)))
    ))), 0) FROM given.rp_ms59) AS rp_ms59,
    (SELECT coalesce(sum(hash(hash(
        hash(member, account, sub_account, long, short),
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))),
        amount
    ))), 0) FROM given.rp_mc10) AS rp_mc10,
    (SELECT coalesce(sum(hash(hash(
        hash(member, account, sub_account, long, short),
        hash(*COLUMNS(* EXCLUDE (member, account, sub_account, long, short, amount))),
        amount
    ))), 0) FROM given.close_outs) AS close_outs
