SELECT generate_series(0, 1, 0.25), generate_series(1, 2):
  inexact: All values of one numeric column have the same scale, so 0 shows as 0.00.
