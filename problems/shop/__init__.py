"""The general shop: a choice of machines, calendars, set-ups, dates and fixed steps."""
