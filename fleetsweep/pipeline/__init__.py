"""The whole job. `run_steps` has its steps on one screen."""
