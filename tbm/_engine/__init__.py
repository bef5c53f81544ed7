"""The compiled search. It knows no names and no files; `tbm._solve` is its one caller."""
