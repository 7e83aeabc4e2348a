"""A stand-in for the part of CuPy that FlockSAT uses. It is meant to be no kinder than CuPy.

Names, signatures, attribute keys and error classes are taken from the installed CuPy. For what
Python cannot see, comments cite the source of CuPy 14.2.0.
"""
