"""What every other part uses: errors, checks on input, limits, and output to terminals and files."""
