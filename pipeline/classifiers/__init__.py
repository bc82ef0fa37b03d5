"""Fitting and scoring, one module a family of classifiers.

scikit-learn fits them, and is imported only then; `growing` grows its forest faster. What is kept
is a predictor of plain arrays, which costs microseconds for one sample and needs no pickle.
"""
