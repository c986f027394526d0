"""The value of a parameter, or the plan of a schedule, that just meets a goal."""
