"""What is written for people and other programs: the report and exported tables."""
