"""What every problem shares: the environment base class, and the interface to the rest."""
