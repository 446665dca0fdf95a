"""Posing a problem, choosing a method, reading its solution, and lasting ids. No I/O."""
