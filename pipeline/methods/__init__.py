"""Beats → samples, one module a method. `contract.Method` says what each must offer."""
