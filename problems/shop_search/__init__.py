"""Hive's searches for shops: annealing on the graph of steps, a descent on lines of jobs, and a tabu search."""
