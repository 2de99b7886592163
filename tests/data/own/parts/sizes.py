from parts import FEWEST

ROWS = FEWEST + 2
