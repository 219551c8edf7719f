"""Terms, sets and maps: plain data that is compiled into the core for each solve."""
