"""What is aboard each aircraft, and the steps that read and change it: plan, mission limits, parameters."""
