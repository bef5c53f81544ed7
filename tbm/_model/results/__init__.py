"""An allocation: what it holds, how it prints, and its check."""
