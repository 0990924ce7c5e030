"""The planner page that `dispatch-gym serve` opens."""
