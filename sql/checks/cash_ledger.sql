-- Does the ledger inherit exactly the cash of the run that this one replaces, and does each reversal undo its booking?
-- since: 2
-- Returns one row for each inherited total, id or reversal that is wrong.
--
-- The rest of the ledger is derived from RP-MC10 and the close-outs, which are checked row by row. So if this check
-- passes, the ledger adds up to RP-MS11, and its corrections add up to the report `corrections`.
WITH ledger_less_reports AS (
    SELECT value_date, member, account, currency, item, entry, amount FROM given.earlier_entries
    UNION ALL
    SELECT settlement_date, member, account, currency, item, if(is_correction, 'correction', 'original'), -amount
    FROM given.replaced_cash
), ids AS (
    SELECT entry_id AS id FROM given.earlier_entries
    UNION ALL
    SELECT booking_id FROM given.earlier_bookings
)
SELECT value_date, member, account, currency, item, entry, sum(amount) AS inherited_in_excess
FROM ledger_less_reports
GROUP BY ALL
HAVING sum(amount) <> 0 OR count(amount) < count(*)
UNION ALL BY NAME
SELECT id, 'is missing or repeated' AS fault
FROM ids
GROUP BY id
HAVING count(id) <> 1
UNION ALL BY NAME
SELECT reversal.booking_id AS id, 'is not the opposite of ' || reversal.reverses AS fault
FROM given.earlier_bookings reversal
JOIN given.earlier_bookings reversed ON reversed.booking_id = reversal.reverses
WHERE (reversal.member, reversal.account, reversal.sub_account, reversal.isin, -reversal.long, -reversal.short)
    IS DISTINCT FROM
    (reversed.member, reversed.account, reversed.sub_account, reversed.isin, reversed.long, reversed.short)
