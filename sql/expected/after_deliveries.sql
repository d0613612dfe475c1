-- Do exercised and assigned options keep strike and lot, under their delivery class?
-- key: member, account, sub_account, put_call, strike, exercise_date
-- One row per pending delivery. Only its class symbol can change.
SELECT d.* REPLACE (s.class_symbol_ex AS class_symbol)
FROM given.before_deliveries d
JOIN step.delivery_symbols s
    ON (s.class_symbol_cum, s.kind) = (d.class_symbol, if(d.put_call IS NULL, 'future', 'option'))
