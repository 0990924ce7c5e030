"""Pictures and text of an episode, and the report's replay."""
