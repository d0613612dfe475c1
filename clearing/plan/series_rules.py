from clearing.plan.series_checks import collisions as collisions  # ALIAS
