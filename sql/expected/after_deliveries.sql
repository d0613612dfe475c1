-- Do exercised and assigned options keep strike and lot, under their delivery class?
-- key: member, account, sub_account, put_call, strike, exercise_date
SELECT d.* REPLACE (p.symbol AS class_symbol)
FROM given.before_deliveries d JOIN step.deliveries p ON (p.origin, p.kind) = (d.class_symbol, if(d.put_call IS NULL, 'future', 'option'))
