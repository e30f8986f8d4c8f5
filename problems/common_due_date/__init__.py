"""One machine, one due date, a free start."""
