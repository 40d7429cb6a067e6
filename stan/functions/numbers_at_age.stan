/*
 * A stock by year and age, whose oldest age is a plus group. Z is the total mortality of a whole
 * year. A vector by year and age holds every year of the youngest age, then of the next, and so on.
 */

/**
 * Log numbers by year and age, at the start of each year.
 *
 * @param log_R The youngest age, in each year.
 * @param log_initial The other ages, in the first year.
 * @param error Added to the log survivors. It is by year and age, but for the first of each.
 */
vector log_numbers_at_age(vector log_R, vector log_initial, vector Z, vector error) {
  int Y = rows(log_R);
  int A = rows(log_initial) + 1;
  matrix[Y, A] log_N;
  matrix[Y - 1, A] loss = to_matrix(Z, Y, A)[1 : Y - 1];
  matrix[Y - 1, A - 1] gain = to_matrix(error, Y - 1, A - 1);
  log_N[ : , 1] = log_R;
  for (a in 2 : A) {
    log_N[ : , a] = append_row(log_initial[a - 1],
                               log_N[1 : Y - 1, a - 1] - loss[ : , a - 1] + gain[ : , a - 1]);
  }
  // So far the plus group has only each year's entrants. It keeps its own survivors too.
  vector[Y] oldest = log_N[ : , A];
  vector[Y - 1] log_kept = gain[ : , A - 1] - loss[ : , A];
  for (y in 2 : Y) {
    oldest[y] = log_sum_exp(oldest[y], oldest[y - 1] + log_kept[y - 1]);
  }
  log_N[ : , A] = oldest;
  return to_vector(log_N);
}

/** Log numbers for each recruit at every later age, were every year's Z at age this one. */
vector log_survivorship(vector Z) {
  int A = rows(Z);
  return -cumulative_sum(head(Z, A - 1)) - append_row(rep_vector(0, A - 2), log1m_exp(-Z[A]));
}

/** Baranov's equation: the log of a season's catch, from the log numbers at its start. */
vector log_baranov(vector log_N, vector F, vector Z) {
  return log_N + log(F ./ Z .* (1 - exp(-Z)));
}
