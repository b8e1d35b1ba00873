order(included).
