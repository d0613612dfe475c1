"""The steps of one evening: read, check, plan, apply, verify and publish. See `steps.run_evening`."""
