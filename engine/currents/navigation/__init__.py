"""The quickest way through currents for a swimmer of a given speed (Zermelo's problem), by dynamic programming."""
