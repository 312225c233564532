"""What firmware 2.1 and 2.2 add to the ICD or change in it. What they leave alone is not repeated."""
