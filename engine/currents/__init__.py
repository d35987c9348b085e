"""Networks of measured or modelled currents and winds: particles are carried through a velocity field."""
