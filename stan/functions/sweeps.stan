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
 * @param y The changes under linear crowding.
 * @param precision The diagonal of the states' precision.
 */
vector with_crowding(vector y, vector precision, vector carried, vector crowding, real shape) {
  int T = rows(y);
  vector[T] precision_back = reverse(precision);
  vector[T - 1] squares_back = reverse(square(carried));
  vector[T - 1] kept = 1 ./ reverse(pivots(precision_back, squares_back))[2 : T];
  vector[T] linear = shape * y;
  vector[T - 1] bend = -kept .* crowding;
  vector[T - 1] slope = kept .* (carried + crowding);
  vector[T - 1] level = tail(linear, T - 1) - kept .* carried .* head(linear, T - 1) - bend;
  vector[T - 1] found;
  real scaled = linear[1];
  for (t in 1 : T - 1) {
    scaled = fma(bend[t], exp(scaled), fma(slope[t], scaled, level[t]));
    found[T - t] = scaled;
  }
  return append_row(y[1], reverse(found) / shape);
}

/**
 * Log abundances, bent away from the two regions where nothing would be left a year on: below the
 * catch over the fastest growth, and so far above K that crowding takes the whole stock.
 *
 * @param may_move 1 in each year that is bent, and 0 in the others.
 * @param sharpness The inverse of the distance from a region at which the bend begins.
 * @return Those, and then the log Jacobian.
 */
vector kept_viable(vector log_N, data vector may_move, real log_K, real MSYR, real shape,
                   vector catches, real sharpness) {
  real highest = log_K + log_depletion_at(-1, MSYR, shape);
  vector[rows(log_N)] lowest = log(catches + 1e-300) - log1p(growth_rate(1e-9, MSYR, shape));
  vector[rows(log_N)] under = log(1 + may_move .* exp(sharpness * (lowest - log_N)));
  vector[rows(log_N)] raised = log_N + under / sharpness;
  vector[rows(log_N)] over = log(1 + may_move .* exp(sharpness * (raised - highest)));
  return append_row(raised - over / sharpness, -sum(under + over));
}
