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
 * @param membership 1 where the series (row) is in the group (column).
 * @param exposure What a unit of trend adds to the log index in each year.
 */
matrix yearly_means(matrix weight, matrix log_index, matrix membership, vector exposure) {
  vector[cols(weight)] ones = rep_vector(1, cols(weight));
  vector[rows(weight)] total = weight * ones;
  return append_col((weight * membership) ./ rep_matrix(total, cols(membership)),
                    append_col(exposure, ((weight .* log_index) * ones) ./ total));
}

/**
 * Weighted cross products of the regressors and the data about their yearly means: what series
 * seen in the same year say about each other. The trend plays no part in that.
 */
matrix within_years(matrix weight, matrix log_index, matrix membership, matrix means) {
  int G = cols(membership);
  matrix[rows(weight), G] by_group = weight * membership;
  matrix[rows(weight), cols(weight)] deviation
      = log_index - rep_matrix(means[:, G + 2], cols(weight));
  matrix[rows(weight), cols(weight)] weighted = weight .* deviation;
  row_vector[rows(weight)] ones = rep_row_vector(1, rows(weight));
  row_vector[G] with_data = ones * weighted * membership;
  matrix[G + 2, G + 2] products = rep_matrix(0, G + 2, G + 2);
  products[1:G, 1:G] = diag_matrix((ones * by_group)') - by_group' * means[:, 1:G];
  products[G + 2, 1:G] = with_data;
  products[1:G, G + 2] = with_data';
  products[G + 2, G + 2] = sum(weighted .* deviation);
  return products;
}

/**
 * The Cholesky factor of the regression's cross products. Its last element, squared, is 1 more
 * than the residual sum of squares. That 1 is a constant in the log density, and it lets the
 * factor exist where the fit is perfect.
 *
 * @param predictive The prediction_variance of the yearly means.
 */
matrix regression(matrix weight, matrix log_index, matrix membership, vector exposure,
                  vector predictive) {
  int K = cols(membership) + 2;
  matrix[rows(weight), K] means = yearly_means(weight, log_index, membership, exposure);
  vector[rows(weight)] gain = 1 - inv(predictive .* (weight * rep_vector(1, cols(weight))));
  matrix[rows(weight), K] errors = prediction_errors(means, gain) ./ rep_matrix(sqrt(predictive), K);
  matrix[K, K] products = within_years(weight, log_index, membership, means) + errors' * errors;
  products[K, K] += 1;
  return cholesky_decompose((products + products') / 2);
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
