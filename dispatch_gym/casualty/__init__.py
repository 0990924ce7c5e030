"""Mass-casualty response (Wilson, Hawe, Coates and Crouch, 2013 and 2014)."""
