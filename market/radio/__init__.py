"""Radio physics: loss models, protected areas, and the interference that leases cause."""
