-- Does each deposit follow its class, converted as its share is and rounded down?
-- key: member, account, sub_account, class_symbol, security
SELECT * REPLACE (row_number() OVER (ORDER BY __row, security NULLS FIRST) - 1 AS __row)
FROM (
    SELECT d.* REPLACE (
        m.class_symbol AS class_symbol, m.security AS security, m.shares AS shares, m.indicative AS indicative,
        m.covering_shares AS covering_shares
    )
    FROM step.deposits m JOIN given.before_deposits d ON d.__row = m.origin
    UNION ALL
    FROM given.before_deposits WHERE class_symbol NOT IN (SELECT class_symbol FROM step.changed_classes)
)
