"""Output for people and other programs: the HTML report and exported tables."""
