-- Does the journal keep its entries and gain one for each event?
-- key: event_id
-- One row per event ever applied to the book, with tonight's events at the end.
SELECT * FROM given.before_journal
UNION ALL BY NAME
SELECT
    id AS event_id, underlying, type, cum_date, k, "order" AS event_order, replaces, terms_hash,
    stated_new_underlying AS new_underlying,
    (SELECT count(*) FROM given.before_journal) + step - 1 AS __row
FROM step.events
