order(consulted).
