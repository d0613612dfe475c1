-- What positions are there in the series whose treatment depends on who holds them?
-- One row per such series that has a row in the positions:
--   is_open          Somebody is long or short.
--   removable_rows   The numbers of the position rows that would leave the book if the series left it.
--   short_positions  The short positions that a deposit could cover.
--
-- Most series are adjusted whoever holds them. They are not listed, so that most evenings read no position here.
WITH shares_that_may_close AS (
    -- A share that merges into another may be closed out later tonight under its new name.
    SELECT underlying
    FROM step.events
    WHERE closes_contracts OR (new_underlying <> underlying AND EXISTS (FROM step.events WHERE closes_contracts))
), shares_where_positions_matter AS (
    SELECT unnest([underlying, new_underlying]) AS underlying
    FROM step.events
    WHERE closes_contracts
        OR moves_expiry
        OR series <> 'all'
        OR classes IS NOT NULL
        OR last_expiry IS NOT NULL
        OR new_underlying <> underlying
), changed_symbols AS (
    SELECT unnest([class_symbol_cum, class_symbol_ex]) AS class_symbol FROM given.class_map
    UNION
    SELECT class_symbol_cum FROM given.deliverable_changes
), classes_with_deposits AS (
    -- A deposit may come to cover any class on its share, and any class with the symbol that the deposit moves to.
    SELECT class_symbol, kind, settlement
    FROM given.before_classes
    SEMI JOIN changed_symbols USING (class_symbol)
    WHERE EXISTS (FROM given.before_deposits) AND (
        class_symbol IN (SELECT class_symbol_ex FROM given.class_map)
        OR underlying IN (
            SELECT underlying FROM given.before_classes SEMI JOIN given.before_deposits USING (class_symbol)
        )
    )
), reasons AS (
    SELECT isin, false AS is_coverable, underlying IN (FROM shares_that_may_close) AS may_close
    FROM step.affected_series
    WHERE underlying IN (FROM shares_where_positions_matter) OR expiry <= (SELECT min(cum_date) FROM step.events)
    UNION ALL
    -- A deposit covers short calls and short futures that are settled by delivery and have not expired.
    SELECT isin, true, false
    FROM given.before_series
    JOIN classes_with_deposits USING (class_symbol, kind)
    WHERE settlement IS DISTINCT FROM 'cash'
        AND (put_call = 'C' OR kind = 'future')
        AND expiry > (SELECT min(cum_date) FROM step.events)
), series AS MATERIALIZED (
    SELECT isin, bool_or(is_coverable) AS is_coverable, bool_or(may_close) AS may_close
    FROM reasons
    GROUP BY isin
)
SELECT
    p.isin,
    bool_or(p.long > 0 OR p.short > 0) AS is_open,
    list(p.__row) FILTER (s.may_close OR (p.long = 0 AND p.short = 0)) AS removable_rows,
    list({member: p.member, account: p.account, sub_account: p.sub_account, short: p.short})
        FILTER (s.is_coverable AND p.short > 0) AS short_positions
FROM given.before_positions p
JOIN series s ON s.isin = p.isin
GROUP BY p.isin
