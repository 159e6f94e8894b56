"""Map files. Each format gives `Features`; `opening` tells the format, and `selection` filters."""
