/*
 * A Gaussian random walk that is seen with Gaussian error. It stands at zero at time zero.
 * Each function costs a fixed amount for each time.
 */

/**
 * The Kalman filter's variances, which do not depend on what was observed.
 *
 * @param step_variance What the walk gains in variance on the way to each observation.
 * @param error_variance Of each observation.
 * @return The variance of each observation, given those before it.
 */
vector prediction_variance(vector step_variance, vector error_variance) {
  int n = rows(error_variance);
  // Each is the variance of the change since the last observation, less the part of that change
  // that the last prediction error foretells.
  vector[n] change = step_variance + error_variance + append_row(0, head(error_variance, n - 1));
  vector[n] squared = square(error_variance);
  vector[n] variance;
  variance[1] = change[1];
  for (t in 2:n) {
    variance[t] = change[t] - squared[t - 1] / variance[t - 1];
  }
  return variance;
}

/**
 * The Kalman filter's errors in predicting each row of `observed` from the rows before it.
 * The filter is linear, so one pass serves the data and each of their regressors.
 *
 * @param gain The share of each error that the filter takes as a real move of the walk.
 */
matrix prediction_errors(matrix observed, vector gain) {
  // Transposed, because the embedded engine reads a column faster than a row.
  matrix[cols(observed), rows(observed)] by_time = observed';
  matrix[cols(observed), rows(observed)] errors;
  vector[cols(observed)] predicted = rep_vector(0, cols(observed));
  for (t in 1:rows(observed)) {
    vector[cols(observed)] error = by_time[:, t] - predicted;
    errors[:, t] = error;
    predicted = fma(gain[t], error, predicted);
  }
  return errors';
}

/** The smoother's recursion: x[t] + carried[t] times the same sum from t + 1 on. */
vector summed_backwards(vector x, vector carried) {
  // The embedded engine compiles the loop only if these reversals set it apart.
  vector[rows(x)] term = reverse(x);
  vector[rows(x)] share = reverse(carried);
  vector[rows(x)] sums;
  real total = 0;
  for (t in 1:rows(x)) {
    total = fma(share[t], total, term[t]);
    sums[t] = total;
  }
  return reverse(sums);
}

/**
 * The walk at times 0, 1, 2, ..., given all the observations. Evidence is gathered backwards, and
 * the path is then built forwards. No step divides by `step_variance`, so it may be zero.
 *
 * @param observed At each time. Any number will do where `precision` is zero.
 * @param precision Of each observation, or zero at a time that has none.
 * @param noise A standard normal number for each step gives an exact draw; zeros give the mean.
 */
vector smoothed_walk(vector observed, vector precision, real step_variance, vector noise) {
  int T = rows(observed);
  vector[T] evidence = precision .* observed;
  vector[T] strength = precision;
  vector[T] shrinkage;
  vector[T] walk;
  for (back in 1:(T - 1)) {
    int t = T + 1 - back;
    shrinkage[t] = inv(1 + step_variance * strength[t]);
    evidence[t - 1] += shrinkage[t] * evidence[t];
    strength[t - 1] += shrinkage[t] * strength[t];
  }
  walk[1] = 0;
  for (t in 2:T) {
    walk[t] = shrinkage[t] * (walk[t - 1] + step_variance * evidence[t])
              + sqrt(shrinkage[t] * step_variance) * noise[t - 1];
  }
  return walk;
}
