"""What `tbm.plot` and the command draw with."""
