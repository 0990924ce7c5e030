"""Reading the columns of the tables of units and incidents."""
