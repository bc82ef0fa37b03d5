"""A cohort → result tables, one module a step. `study.compute` runs the steps in order.

A step declares the options that it reads, and passes its tables on through a `Store`, in memory or
on disk. So Python, the command line and DVC run the same code.
"""
