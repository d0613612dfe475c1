-- How are figures divided and rounded exactly?
--
-- DuckDB divides decimals as floats, so no file here divides a decimal. It scales the figure to a whole number, and
-- divides with these macros. Two conventions hold in every file:
--   x_n and x_d   are the numerator and the denominator of the ratio x.
--   x_scaled      is x × 10^10, as a whole number.
--
-- DuckDB copies a macro's argument to each place where the macro uses it. So pass a column, not a long expression.

-- Returns x × 10^10 as a whole number: 4.2 gives 42000000000.
CREATE OR REPLACE TEMP MACRO scaled_1e10(x) AS (x::DECIMAL(38, 10) * 10000000000)::HUGEINT;

-- Returns n ÷ d rounded to a whole number, for positive n and d: 5 ÷ 2 is 3 under half_up, and 2 under half_even.
CREATE OR REPLACE TEMP MACRO quotient(n, d, mode) AS n // d + CASE mode
    WHEN 'half_up' THEN 2 * (n % d) >= d
    WHEN 'half_down' THEN 2 * (n % d) > d
    WHEN 'half_even' THEN 2 * (n % d) + n // d % 2 > d
    WHEN 'up' THEN n % d > 0
    WHEN 'down' THEN false
END::INTEGER;

-- Returns n ÷ d rounded half up to a whole number, for positive n and d.
CREATE OR REPLACE TEMP MACRO divide_half_up(n, d) AS (n + d // 2) // d;

-- Returns the scaled figure n ÷ d as a decimal, rounded by one of the rulebook's roundings (see steps/02_events.sql).
-- A strike of 2.9538474 becomes 2.9538 with a tick of 0.0001, and 2.95 with a tick of 0.05.
CREATE OR REPLACE TEMP MACRO round_to_tick(n, d, rounding) AS
    (quotient(n, d * rounding.tick_scaled, rounding.mode)::BIGINT::DECIMAL(18, 0) * rounding.tick)::DECIMAL(18, 8);

-- Returns a position's cash to the cent, with ties away from zero: 120 contracts × −0.080364375 is −9.64.
CREATE OR REPLACE TEMP MACRO position_cash(contracts, cash_per_contract) AS
    (contracts * cash_per_contract)::DECIMAL(18, 2);

-- Return the two whole numbers of a ratio that the manifest writes as text: '0.703297' is 703297 over 1000000, and
-- '74/149' is 74 over 149.
CREATE OR REPLACE TEMP MACRO numerator(x) AS replace(split_part(x, '/', 1), '.', '')::HUGEINT;
CREATE OR REPLACE TEMP MACRO denominator(x) AS
    if(contains(x, '/'), split_part(x, '/', 2), '1' || repeat('0', length(split_part(x, '.', 2))))::HUGEINT;

-- Returns a ratio in its lowest terms, as text that can be compared: 50 and 100 give '1/2'.
CREATE OR REPLACE TEMP MACRO lowest_terms(n, d) AS n // gcd(n, d) || '/' || d // gcd(n, d);

-- Returns the digits at the end of a class symbol that count its adjustments: '2' for SPM2, and '' for SPM.
-- Digits of the underlying's own symbol do not count: for the share B3, the class B31 gives '1'.
CREATE OR REPLACE TEMP MACRO class_number(symbol, underlying) AS regexp_extract(
    regexp_replace(symbol, '(?s)^.*?' || regexp_escape(underlying) || '([0-9]{0,9})$', '\1'),
    '[0-9]{0,9}$'
);

-- Returns the n-th trading day after `day`. A trading day is a weekday or a listed opening, and not a listed closure.
CREATE OR REPLACE TEMP MACRO trading_day(day, n, closures, openings) AS list_prepend(day, [
    day + i::INTEGER FOR i IN range(1, 400)
    IF (isodow(day + i::INTEGER) < 6 OR list_contains(openings, day + i::INTEGER))
        AND NOT list_contains(closures, day + i::INTEGER)
])[n + 1];

-- Stops the query, and so fails verification. Every CASE over methods, types or formulas ends in this macro, so that a
-- value which only the Python code knows can never pass unchecked.
CREATE OR REPLACE TEMP MACRO fail_on_unknown(what, value) AS
    error(concat('the SQL has no rule for the ', what, ' "', value, '"'));

-- Returns whether an event reaches a class, as far as its `only_classes` go. An empty list means every class.
CREATE OR REPLACE TEMP MACRO is_in_only_classes(symbol, only_classes) AS
    coalesce(len(only_classes) = 0 OR list_contains(only_classes, symbol), true);

-- Returns the rounding for one series: the first of the rulebook's tick bands that holds `reference`, or else the usual
-- rounding. With a tick of 0.01 below 250 and a usual tick of 0.05, a future at 84.91 is rounded to 0.01.
CREATE OR REPLACE TEMP MACRO rounding_in_band(usual, bands, reference) AS CASE
    WHEN len(bands) > 0 THEN coalesce([
        {tick: band.tick, tick_scaled: band.tick_scaled, mode: usual.mode}
        FOR band IN bands IF band.below IS NULL OR reference < band.below
    ][1], usual)
    ELSE usual
END;

-- Returns a currency's upper-case code. Vendors write hundredths with a small letter: GBp is GBX, not GBP.
CREATE OR REPLACE TEMP MACRO currency_code(text) AS coalesce(MAP {
    'GBp': 'GBX', 'ZAc': 'ZAC', 'ZAr': 'ZAC', 'ILa': 'ILA', 'ILs': 'ILA', 'USc': 'USX', 'USd': 'USX', 'EUr': 'EUX'
}[text], upper(text));

-- Returns the currency of which `currency` is a hundredth, such as GBP for GBX, or else `currency` itself.
CREATE OR REPLACE TEMP MACRO major_unit(currency) AS
    coalesce(MAP {'GBX': 'GBP', 'ZAC': 'ZAR', 'ILA': 'ILS', 'USX': 'USD', 'EUX': 'EUR'}[currency], currency);
