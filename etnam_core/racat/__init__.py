"""RACAT: finds a model's optimal plan and prices by column generation. docs/method.md has the mathematics.

problem/   the model as a linear program     pricing/   duals in, routes out
master/    the restricted linear program     warm/      saved bases and warm starts
"""
