"""Where sites would go if they could go anywhere."""
