"""What algorithms and problems share: spaces, the colony, its budget and its driver."""
