"""One ambulance simulator, its dispatching rules and its environments."""
