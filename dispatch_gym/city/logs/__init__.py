"""Reading call logs and facility lists as services export them."""
