"""One machine, a due date for each job, no idle time."""
