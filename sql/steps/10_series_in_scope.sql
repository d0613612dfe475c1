-- Which series does each event find, with what terms, and which of them qualify for adjustment?
-- One row per event and series. `isin_before` is the series' ISIN in before/, and `isin` the one that the event finds.
--
-- A series' first event finds it as it is in before/. A later event finds it as the series map reports it after the
-- event before. That row of the series map is itself checked, so every row is proved by induction.
WITH earlier_changes AS MATERIALIZED (
    -- The rows of the series map that a later event may have to build on.
    FROM given.series_map m
    SEMI JOIN step.event_sequence later
        ON later.underlying = coalesce(m.underlying_ex, m.underlying_cum) AND later.kind = m.kind AND later.step > m.step
    UNION
    FROM given.series_map m
    SEMI JOIN step.event_sequence later
        ON later.underlying = m.underlying_cum AND later.kind = m.kind AND later.step > m.step
    WHERE m.underlying_ex <> m.underlying_cum
), versions AS (
    -- Each state that a series has tonight, and the step that gave it that state. `contracts` is the number of
    -- contracts that one contract of before/ has become.
    SELECT isin AS isin_before, 0 AS since_step, 1::BIGINT AS contracts, * FROM step.affected_series
    UNION ALL
    SELECT m.isin_before, m.step, m.contracts_ex, s.* REPLACE (
        m.isin_ex AS isin,
        m.series_code_ex AS series_code,
        m.underlying_ex AS underlying,
        m.class_symbol_ex AS class_symbol,
        m.expiry_ex AS expiry,
        m.strike_ex AS strike,
        m.settlement_price_ex AS settlement_price,
        m.lot_ex AS lot
    )
    FROM earlier_changes m
    JOIN step.affected_series s ON s.isin = m.isin_before
), listed_classes AS (
    SELECT step, unnest(map_keys(classes)) AS class_symbol FROM step.events
), found AS MATERIALIZED (
    SELECT
        e.step,
        v.* EXCLUDE (settlement, described_as_lepo),
        e.adjusts_unheld_series,
        e.cancels_orders,
        e.is_neutral,
        e.moves_expiry,
        v.expiry <= e.cum_date AS is_expired,
        coalesce(v.expiry > e.last_expiry, false) AS expires_too_late,
        CASE
            WHEN e.reaches_every_series THEN true
            -- An expiry change moves the series that expire on old_expiry, or else all that expire after new_expiry.
            WHEN e.moves_expiry THEN v.expiry >= e.cum_date AND v.expiry <> e.new_expiry AND NOT expires_too_late
                AND coalesce(v.expiry = e.old_expiry, v.expiry > e.new_expiry)
            ELSE NOT (is_expired OR expires_too_late OR e.is_neutral)
                AND (e.adjusts_every_class OR listed.step IS NOT NULL)
        END AS is_eligible,
        coalesce(
            v.kind = 'option' AND e.lepo_strike > 0
                AND (v.described_as_lepo OR (v.put_call = 'C' AND v.strike <= e.lepo_strike)),
            false
        ) AS is_lepo
    FROM versions v
    JOIN step.event_sequence e ON (e.underlying, e.kind) = (v.underlying, v.kind) AND v.since_step < e.step
    -- The event finds the series' latest state.
    ANTI JOIN earlier_changes newer
        ON newer.isin_before = v.isin_before AND newer.step > v.since_step AND newer.step < e.step
    LEFT JOIN step.classes_with_rights r ON (r.step, r.class_symbol, r.kind) = (e.step, v.class_symbol, v.kind)
    LEFT JOIN listed_classes listed ON (listed.step, listed.class_symbol) = (e.step, v.class_symbol)
    WHERE is_in_only_classes(v.class_symbol, e.only_classes)
        AND (r.step IS NOT NULL OR e.step NOT IN (SELECT step FROM step.classes_with_rights))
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
-- An expiry change has in its scope only the series that it moves.
WHERE qualifies OR NOT s.moves_expiry
