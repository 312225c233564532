"""What the station notices by itself about each vehicle. It only tells the operator, and never commands."""
