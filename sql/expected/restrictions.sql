-- Are the suspension of early exercise and the ban on new series reported?
-- key: event_id, restriction
-- One row per event and restriction. Early exercise is suspended on the cum date, if the event finds any option.
SELECT
    id AS event_id, underlying, 'early_exercise_suspended' AS restriction,
    cum_date AS first_date, cum_date AS last_date
FROM step.events
WHERE adjustment.suspends_exercise AND step IN (SELECT step FROM step.class_changes WHERE kind = 'option')
UNION ALL
SELECT id, underlying, 'no_new_series', no_new_series[1], no_new_series[2]
FROM step.events
WHERE len(no_new_series) > 0
