from beeplug.solving import solve
