# One polynomial, fitted to 6:3 octaves in the bass and 4:1 double octaves above.
#
# Kang's method. It first listens to the six C's from C1 to C6.
tuning:
  method: kang
  kang:
    degree: 5  # the paper leaves it open; a cubic cannot follow both ends
    split: C#4
