-- What are each series' status and ex terms under each event, and what cash does one long contract receive?
-- One row per event and series in its scope. The ex terms are NULL for a series that leaves the book.
--
-- A provisional ISIN follows from no rule. It is taken from the series map, and checks/identities.sql tests it.
WITH provisional_isins AS (
    SELECT step, isin_before, any_value(isin_ex) AS isin
    FROM given.series_map
    WHERE isin_provisional
    GROUP BY ALL
), suffixes AS (
    SELECT step, unnest(rulebook.suffixes) AS suffix, unnest(rulebook.suffixes[2:]) AS next_suffix FROM step.events
), class_terms AS (
    -- Everything that is the same for all the series of a class.
    SELECT
        c.step, c.class_symbol, c.kind, c.is_lepo_part, c.splits_off_lepos, c.k, c.keeps_strike, c.closes_contracts,
        c.symbol_changes_meaning, c.subtracts_cash,
        if(c.moves, c.class_symbol_ex, c.class_symbol) AS adjusted_symbol,
        if(c.moves, c.lot_ex, c.lot) AS adjusted_lot,
        e.adjustment.new_expiry,
        if(c.symbol_changes_meaning, c.delivery_symbol, c.class_symbol) AS symbol_if_left_behind,
        if(c.multiplies_contracts, e.adjustment.contracts, 1) AS contract_multiplier,
        e.id AS event_id, e.new_underlying, e.cum_date, e.ex_date, e.settlement_date, e.keeps_identity,
        e.has_differentials, e.adjustment.differentials,
        coalesce(e.rulebook.suffixes[1], '') AS first_suffix,
        e.roundings['option.strike'] AS usual_strike_rounding,
        e.roundings[c.kind || '.price'] AS usual_price_rounding,
        [band FOR band IN e.tick_bands IF band.figure = 'option.strike'] AS strike_bands,
        [band FOR band IN e.tick_bands IF band.figure = c.kind || '.price'] AS price_bands,

        -- A scaled ex figure is (the scaled cum figure × multiplier − strike_deduction) ÷ divisor, before rounding.
        -- K = 0.703297 takes a strike of 4.2 to 2.9538474. A subtracted dividend of 1.50 takes 50 to 48.50.
        if(c.subtracts_cash, cash.cash_d, c.price_ratio_n) AS multiplier,
        if(c.subtracts_cash, cash.cash_d, c.price_ratio_d) AS divisor,
        if(c.subtracts_cash, cash.cash_n * 10000000000, 0) AS strike_deduction,

        -- The shares, at their cum value, that the rounding of the lot takes away: 21 − 30 × 0.703297 = −0.09891.
        c.lot - c.lot_ex::DECIMAL(38, 4) * c.k AS shares_lost
    FROM step.class_changes c
    JOIN step.events e ON e.step = c.step AND NOT e.is_neutral
    LEFT JOIN step.class_cash cash ON (cash.step, cash.currency) = (c.step, c.currency)
), classes AS MATERIALIZED (
    SELECT
        *,
        -- Subtracted cash comes off the price of a stock future, but not off that of an option or a dividend future.
        if(kind = 'future', strike_deduction, 0) AS price_deduction,
        -- A figure that does not change is not rounded either.
        (multiplier = divisor AND strike_deduction = 0) IS NOT TRUE AND NOT keeps_strike AS strike_changes,
        (price_deduction = 0 AND (subtracts_cash OR multiplier = divisor)) IS NOT TRUE AS price_changes
    FROM class_terms
), with_status AS (
    SELECT
        s.*,
        c.* EXCLUDE (step, class_symbol, kind),
        -- The tick can depend on an option's cum strike, or on a future's cum price.
        rounding_in_band(usual_strike_rounding, strike_bands, s.strike) AS strike_rounding,
        rounding_in_band(usual_price_rounding, price_bands, if(s.kind = 'option', s.strike, s.settlement_price))
            AS price_rounding,
        suffixes.next_suffix,
        CASE
            WHEN s.qualifies THEN if(c.closes_contracts, 'closed_out', 'adjusted')
            WHEN c.symbol_changes_meaning AND NOT s.is_held THEN 'delisted'
            WHEN s.is_expired THEN 'expired'
            WHEN s.expires_too_late THEN 'later_expiry'
            ELSE 'no_open_interest'
        END AS status,
        s.qualifies AND NOT c.closes_contracts AS is_adjusted,
        NOT s.qualifies AND (s.is_held OR NOT c.symbol_changes_meaning) AS is_left_behind,
        is_adjusted AND s.kind = 'option' AND c.has_differentials AS pays_differential,
        scaled_1e10(s.strike) * multiplier - strike_deduction AS exact_strike_n,
        scaled_1e10(s.settlement_price) * multiplier - price_deduction AS exact_price_n,
        coalesce(s.settlement_price, 0)::DECIMAL(38, 8) AS price,
        -- An ISIN from the exchange stays for the rest of the evening, once an earlier event has given it.
        coalesce(published.isin_ex, given_earlier.isin_ex) AS published_isin,
        if(published.isin_ex IS NULL, given_earlier.series_code_ex, published.series_code_ex) AS published_code,
        provisional.isin AS provisional_isin
    FROM step.series_in_scope s
    JOIN classes c
        ON (c.step, c.class_symbol, c.kind) = (s.step, s.class_symbol, s.kind)
        AND c.is_lepo_part = (c.splits_off_lepos AND s.is_lepo AND s.qualifies)
    LEFT JOIN suffixes ON (suffixes.step, suffixes.suffix) = (s.step, right(s.series_code, 1))
    LEFT JOIN provisional_isins provisional ON (provisional.step, provisional.isin_before) = (s.step, s.isin_before)
    LEFT JOIN given.new_isins published ON published.isin_cum = s.isin
    LEFT JOIN given.new_isins given_earlier ON given_earlier.isin_ex = nullif(s.isin, s.isin_before)
), with_cash AS (
    SELECT
        *,
        CASE WHEN is_adjusted THEN new_underlying WHEN is_left_behind THEN underlying END AS underlying_ex,

        -- The cash for one long contract. The differentials' examples have a price of 0.8125, a lot that goes from 21
        -- to 30, and K = 0.703297.
        CASE
            -- An option receives its fair value: 100 × 0.50 = 50. A future has already been paid up to its last
            -- settlement price, so it receives the rest: 100 × (10.75 − 10.50) = 25.
            WHEN status = 'closed_out' THEN coalesce(
                lot * (fair_value::DECIMAL(38, 8) - if(kind = 'option', 0, settlement_price)), 0
            )::DECIMAL(38, 22)

            WHEN NOT pays_differential THEN NULL

            -- 0.8125 × −0.09891 = −0.080364375. Only the position's total is rounded.
            WHEN differentials = 'per_position' THEN price * shares_lost

            -- The same, rounded to the cent: −0.08.
            WHEN differentials = 'per_contract' THEN round(price * shares_lost, 2)::DECIMAL(38, 22)

            -- price × cum lot − price × ex lot × K, each to the cent: 17.06 − 17.14 = −0.08.
            WHEN differentials = 'per_leg'
                THEN (round(price * lot, 2) - round(price * adjusted_lot * k, 2))::DECIMAL(38, 22)

            -- price ÷ K × cum lot − price × ex lot, each to the cent: 24.26 − 24.38 = −0.12.
            WHEN differentials = 'per_leg_over_k' THEN (
                divide_half_up(scaled_1e10(price) * scaled_1e10(lot), scaled_1e10(k) * 100000000)::DECIMAL(36, 0) * 0.01
                    - round(price * adjusted_lot, 2)
            )::DECIMAL(38, 22)

            ELSE fail_on_unknown('differential formula', differentials)
        END AS cash_per_contract
    FROM with_status
)
SELECT
    -- The columns of the series map.
    event_id, step, status, kind, expiry, put_call,
    CASE WHEN is_adjusted THEN k END AS k,
    is_adjusted AND published_isin IS NULL AND (NOT keeps_identity OR isin <> isin_before) AS isin_provisional,
    isin_before,

    isin AS isin_cum,
    CASE
        WHEN is_adjusted THEN coalesce(published_isin, if(keeps_identity, isin, provisional_isin))
        WHEN is_left_behind THEN isin
    END AS isin_ex,

    -- Unless the exchange gives the code, ABC2I10 becomes ABC2I10X, and ABC2I10X becomes ABC2I10Y.
    series_code AS series_code_cum,
    CASE
        WHEN is_adjusted THEN coalesce(
            published_code,
            CASE WHEN keeps_identity THEN series_code END,
            series_code[:-2] || next_suffix,
            series_code || first_suffix
        )
        WHEN is_left_behind THEN series_code
    END AS series_code_ex,

    underlying AS underlying_cum,
    underlying_ex,

    class_symbol AS class_symbol_cum,
    CASE WHEN is_adjusted THEN adjusted_symbol WHEN is_left_behind THEN symbol_if_left_behind END AS class_symbol_ex,

    strike AS strike_cum,
    CASE
        WHEN is_adjusted AND strike_changes THEN round_to_tick(exact_strike_n, divisor, strike_rounding)
        WHEN is_adjusted OR is_left_behind THEN strike
    END AS strike_ex,

    settlement_price AS settlement_price_cum,
    CASE
        WHEN is_adjusted AND price_changes THEN round_to_tick(exact_price_n, divisor, price_rounding)
        WHEN is_adjusted OR is_left_behind THEN settlement_price
    END AS settlement_price_ex,

    lot AS lot_cum,
    CASE WHEN is_adjusted THEN adjusted_lot WHEN is_left_behind THEN lot END AS lot_ex,

    contracts AS contracts_cum,
    CASE WHEN is_adjusted THEN contracts * contract_multiplier WHEN is_left_behind THEN contracts END AS contracts_ex,

    CASE WHEN is_adjusted THEN coalesce(new_expiry, expiry) WHEN is_left_behind THEN expiry END AS expiry_ex,

    -- The columns that the other reports need.
    pays_differential, cash_per_contract, currency, fair_value, cum_date, ex_date, settlement_date,
    NOT EXISTS (
        FROM step.series_in_scope later
        WHERE later.isin_before = s.isin_before AND later.step > s.step AND later.since_step > 0 AND NOT later.is_neutral
    ) AS is_last_change
FROM with_cash s
