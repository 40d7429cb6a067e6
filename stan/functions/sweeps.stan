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
 * Log depletions, from the first year to the last, with each year's growth in place of its linear
 * form. Each year keeps as much of the correction as the later years' data and catches allow. The
 * growth is that of the stock once `kept_viable` has bent it, so a crash follows an overshoot.
 *
 * @param x The log depletions under linear growth.
 * @param linear That growth, as the log of 1 plus its rate.
 * @param precision The diagonal of the states' precision.
 * @param carried The slope of each log depletion against the last, leaving out the catch.
 * @param shape Any but 0.
 */
vector with_crowding(vector x, vector linear, vector precision, vector carried, real MSYR,
                     real shape, real sharpness) {
  int T = rows(x);
  real highest = log_depletion_at(-1, MSYR, shape);
  // With `room` for sharpness (highest - x), a year's growth is lost (ratio - exp(power room)).
  real r = MSYR * (shape + 1) / shape;
  real lost = r * exp(shape * highest);
  real ratio = (1 + r) / lost, power = -shape / sharpness;
  vector[T] precision_back = reverse(precision);
  vector[T - 1] squares_back = reverse(square(carried));
  vector[T] kept = append_row(0, 1 ./ reverse(pivots(precision_back, squares_back))[2 : T]);
  vector[T - 1] grown = head(x, T - 1) + linear - log(abs(lost));
  vector[T] level = sharpness * (highest - x - kept .* append_row(0, highest - grown));
  vector[T] weight = -0.5 * sharpness * kept;
  vector[T] found;
  real room = 0;
  for (t in 1 : T) {
    real bent = log1p_exp(room);
    room = fma(weight[t], log(square(ratio - exp(power * bent))), fma(kept[t], bent, level[t]));
    found[T + 1 - t] = room;
  }
  return highest - reverse(found) / sharpness;
}

/**
 * Log abundances, bent away from where the stock is so far above K that crowding takes all of it,
 * and from where it is smaller than its catch even after a year's growth.
 *
 * @param may_move 1 in each year that is bent, and 0 in the others.
 * @param sharpness The inverse of the distance from those regions at which the bends begin.
 * @return Those, and then the log Jacobian.
 */
vector kept_viable(vector log_N, vector may_move, vector C, real log_K, real MSYR, real shape,
                   real sharpness) {
  int T = rows(log_N);
  real highest = log_K + log_depletion_at(-1, MSYR, shape);
  vector[T] over = log(1 + may_move .* exp(sharpness * (log_N - highest)));
  vector[T] lowered = log_N - over / sharpness;
  // That growth is only Schaefer's at its fastest, so this bend just slows the fall, to a tenth.
  vector[T] under = 1 + may_move .* exp(sharpness * (log(C + 1e-9) - log1p(2 * MSYR) - lowered));
  return append_row(lowered + 0.9 / sharpness * log(under), sum(log(0.1 + 0.9 ./ under) - over));
}
