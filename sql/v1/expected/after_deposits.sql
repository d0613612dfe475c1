-- Does each deposit follow its class, with the same number of shares?
-- key: member, account, sub_account, class_symbol
-- One row per deposit. Its ex symbol is taken from the cover report, which is itself checked.
SELECT d.* REPLACE (coalesce(c.class_symbol_ex, d.class_symbol) AS class_symbol)
FROM given.before_deposits d
LEFT JOIN given.deposit_cover c
    ON (c.member, c.account, c.class_symbol_cum) = (d.member, d.account, d.class_symbol)
    AND c.sub_account IS NOT DISTINCT FROM d.sub_account
