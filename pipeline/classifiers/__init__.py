"""The classifiers, which learn to turn features into scores. Each family of them is one file.

`family.py` says what a family is, and `linear_svm.py` is a short example.
"""
