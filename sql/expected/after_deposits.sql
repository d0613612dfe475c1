-- Does each deposit follow its class, converted as its share is and rounded down?
-- key: member, account, sub_account, class_symbol, security
-- One row per deposit and security. A deposit that becomes several securities gives several rows, in its old place.
WITH deposits AS (
    SELECT origin.* REPLACE (
        d.class_symbol_ex AS class_symbol,
        d.security AS security,
        d.shares AS shares,
        d.indicative AS indicative,
        d.covering_shares AS covering_shares
    )
    FROM step.converted_deposits d
    JOIN given.before_deposits origin ON origin.__row = d.origin_row
    UNION ALL
    FROM given.before_deposits
    WHERE class_symbol NOT IN (SELECT class_symbol FROM step.affected_classes)
)
SELECT * REPLACE (row_number() OVER (ORDER BY __row, security NULLS FIRST) - 1 AS __row)
FROM deposits
