"""The compiled search. It knows no names and no files, and only `tbm._solve` runs it."""
