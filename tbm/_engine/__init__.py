"""The compiled search. It knows no names and no files, and only `tbm._solve` runs it.

The modules that Python imports have a .pyi. The others are reached only from Cython, through their .pxd.
"""
