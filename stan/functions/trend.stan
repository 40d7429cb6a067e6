/*
 * Given the variances, log indices are a linear regression on the log catchabilities and the
 * trend, whose errors are a shared random walk plus noise. These functions solve that regression.
 *
 * Tables of observations have a row for each year with data and a column for each series. An
 * empty cell has the weight zero. Regression matrices have a column for each group's log
 * catchability, then one for the trend, then one for the data. Rows are scaled with rep_matrix,
 * because diag_pre_multiply doubles the cost of a gradient on the embedded engine.
 */

/**
 * Each year's weighted mean of the regressors and the data, which is all that the walk can explain.
 *
 * @param weight The precision of each observation.
 * @param by_group Its sum over the series of each group.
 * @param variance Of each year's mean: 1 over its total weight.
 * @param exposure What a unit of trend adds to the log index in each year.
 */
matrix yearly_means(matrix weight, matrix by_group, vector variance, matrix log_index,
                    vector exposure) {
  vector[rows(weight)] mean_index = (weight .* log_index) * rep_vector(1, cols(weight)) .* variance;
  return append_col(by_group .* rep_matrix(variance, cols(by_group)),
                    append_col(exposure, mean_index));
}

/**
 * Weighted cross products of the regressors and the data about their yearly means: what series
 * seen in the same year say about each other. The trend plays no part in that.
 *
 * @param membership 1 where the series (row) is in the group (column).
 */
matrix within_years(matrix weight, matrix by_group, matrix log_index, matrix membership,
                    matrix means) {
  int G = cols(membership);
  matrix[rows(weight), cols(weight)] deviation
      = log_index - rep_matrix(means[:, G + 2], cols(weight));
  matrix[rows(weight), cols(weight)] weighted = weight .* deviation;
  row_vector[rows(weight)] ones = rep_row_vector(1, rows(weight));
  row_vector[G] with_data = ones * weighted * membership;
  matrix[G, G] of_groups = diag_matrix((ones * by_group)') - (by_group' * means)[:, 1:G];
  real of_data = dot_product(to_vector(weighted), to_vector(deviation));
  // Joined whole, for the embedded engine assigns to a block one element at a time.
  return append_row(append_row(append_col(append_col(of_groups, rep_vector(0, G)), with_data'),
                               rep_row_vector(0, G + 2)),
                    append_col(with_data, [0, of_data]));
}

/**
 * The Cholesky factor of the regression's cross products. Its last element, squared, is 1 more
 * than the residual sum of squares. That 1 is a constant in the log density, and it lets the
 * factor exist where the fit is perfect.
 *
 * @param within From within_years.
 * @param errors The prediction_errors of the yearly means.
 * @param predictive Their prediction_variance.
 */
matrix regression(matrix within, matrix errors, vector predictive) {
  int K = cols(errors);
  matrix[rows(errors), K] scaled = errors .* rep_matrix(inv(sqrt(predictive)), K);
  matrix[K, K] products = within + scaled' * scaled;
  products[K, K] += 1;
  return cholesky_decompose((products + products') / 2);
}

/**
 * The mean and sd of the trend, under a normal prior.
 *
 * @param L From regression.
 */
vector likely_trend(matrix L, real prior_mean, real prior_sd) {
  int i = rows(L) - 1;
  real variance = inv(square(L[i, i]) + inv_square(prior_sd));
  return [variance * (L[i, i] * L[i + 1, i] + prior_mean / square(prior_sd)), sqrt(variance)]';
}

/**
 * The log catchabilities given the trend, under their flat prior.
 *
 * @param L From regression.
 * @param noise A standard normal number for each group gives an exact draw; zeros give the mean.
 */
vector log_catchability(matrix L, real trend, vector noise) {
  int G = rows(noise);
  return mdivide_right_tri_low(L[G + 2, 1:G] - trend * L[G + 1, 1:G] + noise', L[1:G, 1:G])';
}

/**
 * An exact draw of the trend, the log catchabilities and each year's log abundance, end to end.
 *
 * @param year The years that have data, counted from 1.
 * @param T All the years.
 * @param trend_sd That of the trend's normal prior, or 0 where the trend is `trend_mean`.
 */
vector trend_given_variances_rng(matrix weight, matrix log_index, matrix membership,
                                 array[] int year, int T, real power, real tau, real trend_mean,
                                 real trend_sd) {
  int Y = rows(weight);
  int G = cols(membership);
  vector[Y] elapsed = to_vector(year) - 1;
  vector[Y] gap = elapsed - append_row(0, head(elapsed, Y - 1));
  matrix[Y, G] by_group = weight * membership;
  vector[Y] precision = weight * rep_vector(1, cols(weight));
  vector[Y] variance = inv(precision);
  vector[Y] predictive = prediction_variance(square(power * tau) * gap, variance);
  matrix[Y, G + 2] means = yearly_means(weight, by_group, variance, log_index, power * elapsed);
  vector[Y] gain = 1 - variance ./ predictive;
  matrix[Y, G + 2] errors = prediction_errors(means, gain);
  matrix[G + 2, G + 2] L
    = regression(within_years(weight, by_group, log_index, membership, means), errors, predictive);

  vector[G] q_noise = to_vector(normal_rng(rep_vector(0, G), 1));
  vector[T - 1] step_noise = to_vector(normal_rng(rep_vector(0, T - 1), 1));
  real trend = trend_mean;
  if (trend_sd > 0) {
    vector[2] likely = likely_trend(L, trend_mean, trend_sd);
    trend = normal_rng(likely[1], likely[2]);
  }
  vector[G] log_q = log_catchability(L, trend, q_noise);
  vector[T] departure = rep_vector(0, T); // of log N from the trend, as each year's data see it
  vector[T] its_precision = rep_vector(0, T);
  departure[year] = means * append_row(-log_q, [-trend, 1]') / power;
  its_precision[year] = square(power) * precision;
  vector[T] walk = smoothed_walk(departure, its_precision, square(tau), step_noise);
  return append_row(append_row(trend, log_q), trend * linspaced_vector(T, 0, T - 1) + walk);
}
