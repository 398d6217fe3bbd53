"""Differential evolution under the adaptive penalty, for large budgets."""
