"""The methods, which turn beats into samples of features. Each built-in method is one file.

`method.py` says what a method is, and `hbm.py` is a short example.
"""
