-- What cash moves for each position, and on which day?
-- One row per movement. An amount of 0.00 is no movement, and has no row.
--
-- Ordinarily the entries are the run's own differentials and close-outs. A run that replaces another with a value date
-- keeps the earlier entries as they are, and adds a correction for whatever each position is still due. A position that
-- paid 527.00 and is now due 310.00 has an original of −527.00 and a correction of 837.00.
WITH run AS (
    SELECT
        (manifest ->> 'business_date')::DATE AS business_date,
        (manifest -> 'replaces' ->> 'value_date')::DATE AS correction_date
    FROM given.manifest
), reported AS (
    SELECT
        event_id, settlement_date, member, account, sub_account, isin_cum, currency,
        'Trasferim.Contante/Buy-in' AS item, amount
    FROM given.rp_mc10
    UNION ALL
    SELECT event_id, settlement_date, member, account, sub_account, isin, currency, 'Chiusura a fair value', amount
    FROM given.close_outs
), due AS (
    SELECT c.*, m.step, m.isin_before
    FROM reported c
    JOIN given.series_map m ON (m.event_id, m.isin_cum) = (c.event_id, c.isin_cum)
    WHERE c.amount <> 0
), standing AS (
    -- Without a value date, the replaced run's entries give way to the new ones.
    SELECT e.* FROM given.earlier_entries e, run WHERE run.correction_date IS NOT NULL
), due_less_standing AS (
    SELECT member, account, sub_account, isin_before, isin_cum, currency, item, event_id, amount, true AS is_due,
        step AS recency
    FROM due, run
    WHERE run.correction_date IS NOT NULL
    UNION ALL
    SELECT member, account, sub_account, isin_before, isin_cum, currency, item, event_id, -amount, false, revision
    FROM standing
), differences AS (
    SELECT
        member, account, sub_account, isin_before, isin_cum, currency, item,
        -- A correction belongs to the event that pays now or, if no event does, to the event that last paid.
        arg_max(event_id, (is_due, recency, event_id)) AS event_id,
        bool_or(is_due) AS is_due,
        sum(amount) AS amount
    FROM due_less_standing
    GROUP BY ALL
), new_entries AS (
    SELECT
        settlement_date AS value_date, member, account, sub_account, event_id, isin_cum, isin_before, currency, item,
        'original' AS entry, amount, true AS is_due
    FROM due, run
    WHERE run.correction_date IS NULL
    UNION ALL
    SELECT
        run.correction_date, member, account, sub_account, event_id, isin_cum, isin_before, currency, item,
        'correction', amount, is_due
    FROM differences, run
    WHERE amount <> 0
), revision AS (
    -- 0 for an evening's first run, and higher for each run that replaces another.
    SELECT coalesce(list_position((manifest -> 'supersedes')::VARCHAR[], manifest -> 'replaces' ->> 'fingerprint'), 0)
        AS number
    FROM given.manifest
)
FROM standing
UNION ALL BY NAME
SELECT
    -- The id leaves out isin_cum, which `clearing isins` can change. An original keeps its id through a replacement
    -- that leaves it as it was.
    'C' || upper(left(md5(to_json([
        run.business_date::VARCHAR, value_date::VARCHAR, member, account, sub_account, event_id, isin_before, currency,
        item, amount::DECIMAL(38, 2)::VARCHAR, is_due::VARCHAR, if(entry = 'original', 0, revision.number)::VARCHAR
    ])), 19)) AS entry_id,
    run.business_date,
    e.* EXCLUDE (is_due) REPLACE (amount::DECIMAL(38, 2) AS amount),
    revision.number::BIGINT AS revision
FROM new_entries e, run, revision
