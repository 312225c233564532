"""How a simulated aircraft flies: the airframe, the control loops and the plan."""
