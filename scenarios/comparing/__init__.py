"""What many runs show: the results of a sweep, their intervals, and what to say beside them."""
