"""Each type of decision: its actions, its observation, and how a rule answers it."""
