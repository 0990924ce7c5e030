"""The engine of the v1 city ids, which has an event for each stage of a job."""
