-- How are the rows of a large table hashed?
-- No file in this folder states a rule. The folder only lets a large table pass without a comparison of its rows.

-- Returns the hash of a value of any type. DuckDB hashes a 128-bit value by its two halves, so that 0 and −1 get the
-- same hash. So any type that is not known to be safe is hashed as its text.
CREATE OR REPLACE TEMP MACRO safe_hash(x) AS CASE
    WHEN regexp_full_match(typeof(x), 'VARCHAR|BIGINT|INTEGER|DATE|BOOLEAN|DECIMAL\((1[0-8]|[0-9]),[0-9]+\)')
        THEN hash(x)
    ELSE hash(x::VARCHAR)
END;

-- Return the parts of a row's hash. The outer hashes keep a change in one part from undoing a change in another part.
CREATE OR REPLACE TEMP MACRO holding_hash(member, account, sub_account, long, short) AS
    hash(hash(member, account, sub_account, long, short));
CREATE OR REPLACE TEMP MACRO joint_hash(one, other) AS hash(xor(one, other));
CREATE OR REPLACE TEMP MACRO cash_row_hash(holding, terms, amount) AS joint_hash(xor(holding, terms), hash(amount));

-- Returns the same amount as position_cash(), in 64-bit arithmetic where the product fits, which is ten times faster to
-- round. `narrow_cash` is the same cash per contract as a DECIMAL(14, 10), or NULL if that type cannot hold it.
CREATE OR REPLACE TEMP MACRO fast_position_cash(contracts, cash, narrow_cash) AS CASE
    WHEN narrow_cash IS NOT NULL AND abs(contracts) < 10000
        THEN (contracts::DECIMAL(4, 0) * narrow_cash)::DECIMAL(18, 2)
    ELSE position_cash(contracts, cash)
END;
