"""Result tables → what may be claimed: who wins, who cannot be told apart, and what to check."""
