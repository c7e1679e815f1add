"""The no-U-turn sampler, for many parameters and for badly shaped posteriors."""
