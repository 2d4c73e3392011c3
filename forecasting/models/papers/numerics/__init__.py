"""Solvers and searches that know nothing of epidemics."""
