"""Workbooks, read as they show on the screen.

The libraries for .xlsx and .ods either fill a rectangle up to the last cell, or drop what tells an error, a formula
without a value or a percentage from an ordinary cell. So their XML is read here, row by row.
"""
