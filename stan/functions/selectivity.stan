/* Curves of length, each between 0 and 1. */

/**
 * The logistic curve.
 *
 * @param l50 Length at which it is a half.
 * @param alpha Slope of its log odds, for each unit of length.
 */
vector logistic_curve(data vector lengths, real l50, real alpha) {
  return inv_logit(alpha * (lengths - l50));
}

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
