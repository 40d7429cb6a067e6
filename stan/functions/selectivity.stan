/**
 * Andersen's dome: a bell in log length, with a width of its own on each side.
 *
 * @param peak Length at which it is 1.
 * @param left Standard deviation in log length below the peak.
 * @param right The same above it.
 */
vector andersen_dome(data vector lengths, real peak, real left, real right) {
  vector[rows(lengths)] distance = log(lengths) - log(peak);
  return exp(-0.5 * square(fmin(distance, 0) / left + fmax(distance, 0) / right));
}
