-- How is a figure rounded exactly, where DuckDB would divide decimals as floats?
-- DuckDB binds a macro's argument, or a column's alias, again at each use. So the steps work a long expression out in
-- a query of its own before they use it twice.

-- A figure as a whole number of 10^-10.
CREATE OR REPLACE TEMP MACRO tenths(x) AS (x::DECIMAL(38, 10) * 10000000000)::HUGEINT;

-- The quotient of two positive whole numbers, rounded to a whole number.
CREATE OR REPLACE TEMP MACRO quotient(n, d, mode) AS n // d + CASE mode
    WHEN 'half_up' THEN 2 * (n % d) >= d
    WHEN 'half_down' THEN 2 * (n % d) > d
    WHEN 'half_even' THEN 2 * (n % d) + n // d % 2 > d
    WHEN 'up' THEN n % d > 0
    WHEN 'down' THEN false
END::INTEGER;
CREATE OR REPLACE TEMP MACRO half_up(n, d) AS (n + d // 2) // d;

-- The two whole numbers of a figure that the manifest spells as 0.703297 or as 74/149.
CREATE OR REPLACE TEMP MACRO numerator(x) AS replace(split_part(x, '/', 1), '.', '')::HUGEINT;
CREATE OR REPLACE TEMP MACRO denominator(x) AS
    if(contains(x, '/'), split_part(x, '/', 2), '1' || repeat('0', length(split_part(x, '.', 2))))::HUGEINT;
-- A ratio in its lowest terms, spelt as n/d.
CREATE OR REPLACE TEMP MACRO lowest(n, d) AS n // gcd(n, d) || '/' || d // gcd(n, d);

-- n ÷ d on a rulebook's grid, where the quotient is in tenths(). So is a rule's `tick`, of which `size` is the decimal.
CREATE OR REPLACE TEMP MACRO on_grid(n, d, rule) AS
    (quotient(n, d * rule.tick, rule.mode)::BIGINT::DECIMAL(18, 0) * rule.size)::DECIMAL(18, 8);

-- contracts × cash, to the cent. A cast to fewer decimals rounds ties away from zero. `small_cash` is the same cash
-- where it fits 14 digits: a product in 64 bits is ten times quicker to round than one in 128.
CREATE OR REPLACE TEMP MACRO amount(contracts, cash, small_cash) AS CASE
    WHEN small_cash IS NOT NULL AND abs(contracts) < 10000 THEN (contracts::DECIMAL(4, 0) * small_cash)::DECIMAL(18, 2)
    ELSE (contracts * cash)::DECIMAL(18, 2)
END;

-- DuckDB hashes a 128-bit value by its two halves, so that 0 and −1 come out alike. Any type that is not known to
-- hash soundly is hashed as its text.
CREATE OR REPLACE TEMP MACRO safe_hash(x) AS CASE
    WHEN regexp_full_match(typeof(x), 'VARCHAR|BIGINT|INTEGER|DATE|BOOLEAN|DECIMAL\((1[0-8]|[0-9]),[0-9]+\)') THEN hash(x)
    ELSE hash(x::VARCHAR)
END;

-- The parts of a row's hash in sums/. The outer hashes keep a change in one part from undoing a change in another.
CREATE OR REPLACE TEMP MACRO own_hash(member, account, sub_account, long, short) AS
    hash(hash(member, account, sub_account, long, short));
CREATE OR REPLACE TEMP MACRO joint_hash(one, other) AS hash(xor(one, other));
CREATE OR REPLACE TEMP MACRO cash_hash(own, terms, cents) AS joint_hash(xor(own, terms), hash(cents));

-- The digits that end a class symbol and count its adjustments. Those of the underlying's own symbol do not.
CREATE OR REPLACE TEMP MACRO class_number(symbol, underlying) AS regexp_extract(
    regexp_replace(symbol, '(?s)^.*?' || regexp_escape(underlying) || '([0-9]{0,9})$', '\1'), '[0-9]{0,9}$');

-- The n-th trading day after a day.
CREATE OR REPLACE TEMP MACRO trading_day(day, n, closures, openings) AS list_prepend(day, [
    day + i::INTEGER FOR i IN range(1, 400)
    IF (isodow(day + i::INTEGER) < 6 OR list_contains(openings, day + i::INTEGER)) AND NOT list_contains(closures, day + i::INTEGER)
])[n + 1];
