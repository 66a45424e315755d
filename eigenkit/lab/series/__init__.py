"""A series of runs, fitted into one table.

`fitting` is the entry point. `runs` reads the runs, `recipe` fits one, `in_parallel` shares them
among processes, and `table` holds the result.
"""
