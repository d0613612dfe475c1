-- Which series does each event find, with what terms, and which of them qualify for adjustment?
-- One row per event and series. `isin_before` is the series' ISIN in before/, and `isin` the one that the event finds.
--
-- A series' first event finds it as it is in before/. A later event finds it as the series map reports it after the
-- event before. That row of the series map is itself checked, so every row is proved by induction.
WITH versions AS (
    -- Each state that a series has tonight, and the step that gave it that state. `contracts` is the number of
    -- contracts that one contract of before/ has become.
    SELECT isin AS isin_before, 0 AS since_step, 1::BIGINT AS contracts, * FROM step.affected_series
    UNION ALL
    SELECT m.isin_before, m.step, m.contracts_ex, s.* REPLACE (
        m.isin_ex AS isin,
        m.series_code_ex AS series_code,
        m.underlying_ex AS underlying,
        m.class_symbol_ex AS class_symbol,
        m.strike_ex AS strike,
        m.settlement_price_ex AS settlement_price,
        m.lot_ex AS lot
    )
    FROM (
        FROM given.series_map m
        SEMI JOIN step.event_sequence later ON later.underlying = m.underlying_ex AND later.step > m.step
    ) m
    JOIN step.affected_series s ON s.isin = m.isin_before
), listed_classes AS (
    SELECT step, unnest(map_keys(classes)) AS class_symbol FROM step.events
), found AS MATERIALIZED (
    SELECT
        e.step,
        v.* EXCLUDE (since_step, settlement, described_as_lepo),
        e.adjusts_unheld_series,
        e.cancels_orders,
        v.expiry <= e.cum_date AS is_expired,
        coalesce(v.expiry > e.last_expiry, false) AS expires_too_late,
        e.reaches_every_series OR (
            NOT (is_expired OR expires_too_late OR e.is_neutral) AND (e.adjusts_every_class OR listed.step IS NOT NULL)
        ) AS is_eligible,
        coalesce(
            v.kind = 'option' AND e.lepo_strike > 0
                AND (v.described_as_lepo OR (v.put_call = 'C' AND v.strike <= e.lepo_strike)),
            false
        ) AS is_lepo
    FROM versions v
    JOIN step.event_sequence e
        ON (e.underlying, e.kind) = (v.underlying, v.kind) AND v.since_step >= e.previous_step AND v.since_step < e.step
    LEFT JOIN listed_classes listed ON (listed.step, listed.class_symbol) = (e.step, v.class_symbol)
), fair_values AS (
    SELECT step, unnest(map_keys(fair_values)) AS isin, unnest(map_values(fair_values))::DECIMAL(18, 8) AS fair_value
    FROM step.events
    WHERE closes_contracts
), held_series AS (
    -- This omits the series that qualify whether they are held or not: see 07_open_positions.sql.
    SELECT isin FROM step.open_positions WHERE is_open
), held_by_other_members AS (
    -- One member's extract lacks the other members' positions, so there the series map says which series are held.
    SELECT step, isin_before
    FROM given.series_map, given.manifest
    WHERE (manifest -> 'extract' ->> 'member') IS NOT NULL AND status NOT IN ('delisted', 'no_open_interest')
)
SELECT
    s.* EXCLUDE (adjusts_unheld_series, is_eligible, open_interest),
    own.isin IS NOT NULL OR others.step IS NOT NULL AS is_held,
    s.is_eligible AND (s.adjusts_unheld_series OR is_held OR coalesce(s.open_interest > 0, false)) AS qualifies,
    -- A close-out may list a series under its current ISIN, or under the one that it had in before/.
    coalesce(by_current_isin.fair_value, by_first_isin.fair_value) AS fair_value
FROM found s
LEFT JOIN held_series own ON own.isin = s.isin_before
LEFT JOIN held_by_other_members others ON (others.step, others.isin_before) = (s.step, s.isin_before)
LEFT JOIN fair_values by_current_isin ON (by_current_isin.step, by_current_isin.isin) = (s.step, s.isin)
LEFT JOIN fair_values by_first_isin ON (by_first_isin.step, by_first_isin.isin) = (s.step, s.isin_before)
