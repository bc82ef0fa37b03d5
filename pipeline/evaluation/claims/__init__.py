"""Result tables → what may be claimed: who wins, who cannot be told apart, and what to check.

`answers.with_claims` is the way in. `findings` looks things up in a study's tables, and `contest`
holds the rules for a winner. `fair_answers` and `cautions` write the remaining sentences.
"""
