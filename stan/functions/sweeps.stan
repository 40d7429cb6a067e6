/*
 * What a production model loses when it is made linear about a path, put back year by year. It
 * serves sampler/production.stan, which names the terms, and needs pella_tomlinson.stan and
 * tridiagonal.stan. Each loop reads vectors that are made for it, and ends in a reversal. The
 * embedded engine would not compile it otherwise.
 */

/**
 * Changes in log abundance, from the last year to the first. To first order,
 * y[t] = expected[t] + noise[t] + gain[t] y[t + 1]. But each catch is added back as a number, so
 * that however low the stock falls, it was large enough for the catch before. The noise acts only
 * on what the catch left.
 *
 * @param needed On the path, the stock before each catch over that after.
 */
vector with_catches(vector expected, vector noise, vector gain, vector needed) {
  int T = rows(expected);
  vector[T - 1] left = reverse(1 ./ needed);
  vector[T - 1] caught = 1 - left;
  vector[T - 1] power = reverse(gain .* needed);
  vector[T] level = reverse(expected);
  vector[T] shock = reverse(noise);
  vector[T] found;
  real y = level[1] + shock[1];
  found[1] = y;
  for (t in 1 : T - 1) {
    real after = exp(y);
    real before = fma(left[t], after, caught[t]);
    y = fma(power[t], log(before), fma(shock[t + 1], after / before, level[t + 1]));
    found[t + 1] = y;
  }
  return reverse(found);
}

/**
 * Changes in log depletion, with crowding that grows as exp(shape y) in place of 1 + shape y. Each
 * year keeps as much of the correction as the later years' data and catches allow.
 *
 * With e for that exponential, the correction is (e - 1)^2 / (e + 1). It is close to the true one,
 * e - 1 - log(e), but levels off below the path. The true one would grow without end there, and
 * drive a low stock down onto its catches. A factor of 1 + crowding / shape allows for the curve
 * of the log that turns a year's growth into a change in log abundance.
 *
 * @param y The changes under linear crowding.
 * @param precision The diagonal of the states' precision.
 */
vector with_crowding(vector y, vector precision, vector carried, vector crowding, real shape) {
  int T = rows(y);
  vector[T] precision_back = reverse(precision);
  vector[T - 1] squares_back = reverse(square(carried));
  vector[T - 1] kept = 1 ./ reverse(pivots(precision_back, squares_back))[2 : T];
  vector[T] linear = shape * y;
  vector[T - 1] bend = -kept .* crowding .* (1 + crowding / shape);
  vector[T - 1] slope = kept .* carried;
  vector[T - 1] level = tail(linear, T - 1) - slope .* head(linear, T - 1) - 3 * bend;
  vector[T - 1] found;
  real scaled = linear[1];
  for (t in 1 : T - 1) {
    real ratio = exp(scaled);
    scaled = fma(bend[t], ratio + 4 / (ratio + 1), fma(slope[t], scaled, level[t]));
    found[T - t] = scaled;
  }
  return append_row(y[1], reverse(found) / shape);
}

/**
 * Log abundances, bent away from where the stock is so far above K that crowding takes all of it.
 * They need no bend away from the catches, for `with_catches` leaves room for those.
 *
 * @param may_move 1 in each year that is bent, and 0 in the others.
 * @param sharpness The inverse of the distance from that region at which the bend begins.
 * @return Those, and then the log Jacobian.
 */
vector kept_viable(vector log_N, vector may_move, real log_K, real MSYR, real shape,
                   real sharpness) {
  real highest = log_K + log_depletion_at(-1, MSYR, shape);
  vector[rows(log_N)] over = log(1 + may_move .* exp(sharpness * (log_N - highest)));
  return append_row(log_N - over / sharpness, -sum(over));
}
