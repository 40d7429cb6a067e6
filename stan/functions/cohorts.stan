/*
 * Fish by age, month by month. A column is one age of one species. Numbers are in millions at
 * the start of a month, and rates are instantaneous, for one month. Row 1 is a January.
 *
 * Order within a month: fish grow a year older (January only), recruits join, then fishing,
 * predators and other natural death act together. Needs functions/feeding.stan.
 */

/**
 * Baranov's equation: the fish that one cause kills in a month.
 *
 * @param rate The rate of that cause.
 * @param total The rate of all causes together.
 */
matrix baranov(matrix numbers, matrix rate, matrix total) {
  // With no death at all, the floor keeps 0 / 0 away.
  return numbers .* rate .* (-expm1(-total)) ./ fmax(total, 1e-250);
}

/**
 * One month's step: the survivors of month t, as the next month finds them.
 *
 * @param total The rate of all causes of death together.
 * @param ageing 1 where the group of a row becomes that of a column. The oldest fish die.
 */
row_vector next_month(row_vector numbers, row_vector total, int t, matrix ageing) {
  row_vector[cols(numbers)] survivors = numbers .* exp(-total);
  if (t % 12 == 0) {
    return survivors * ageing;
  }
  return survivors;
}

/**
 * Numbers under known total death rates. An extra last row holds the following January, before
 * any recruits.
 *
 * @param start Numbers in the first January, before any recruits.
 */
matrix cohort_numbers(row_vector start, matrix recruits, matrix total, matrix ageing) {
  matrix[rows(total) + 1, cols(total)] numbers;
  row_vector[cols(total)] alive = start;
  for (t in 1 : rows(total)) {
    alive = alive + recruits[t];
    numbers[t] = alive;
    alive = next_month(alive, total[t], t, ageing);
  }
  numbers[rows(total) + 1] = alive;
  return numbers;
}

/**
 * The rate at which predators take a given share of a cohort, while other causes compete for it.
 * This inverts Baranov's equation, which is concave in the rate, so that Newton's method climbs
 * to the root from below.
 *
 * @param share Fish eaten over fish at the start of the month, in [0, 1).
 * @param other The rate of all other causes.
 */
row_vector predation_rate(row_vector share, row_vector other) {
  row_vector[cols(share)] rate = -log1m(share);
  real gap = max(share);
  while (gap > 1e-12) {
    row_vector[cols(share)] total = fmax(rate + other, 1e-250);
    row_vector[cols(share)] dying = -expm1(-total) ./ total;
    row_vector[cols(share)] short_by = share - rate .* dying;
    rate = rate + short_by ./ (dying + rate .* (exp(-total) - dying) ./ total);
    gap = max(short_by);
  }
  return rate;
}

/**
 * Fish run forward, with predation that follows from what the predators need and find.
 * Returns the numbers, then the predation rates.
 *
 * @param other Fishing plus residual natural death.
 * @param weight Grams, by calendar month and fish group.
 * @param constant Tonnes of each constant stock. These follow the fish among the prey groups.
 * @param need Kcal, by month and predator.
 * @param suitability Overlap times preference, by calendar month, predator and prey group.
 * @param max_share The largest share of a cohort that predators can take in a month.
 */
array[] matrix projected_cohorts(row_vector start, matrix recruits, matrix other, matrix ageing,
                                 matrix weight, row_vector constant, vector energy, matrix need,
                                 array[] matrix suitability, real max_share) {
  int n_fish = cols(other);
  matrix[rows(other), n_fish] numbers;
  matrix[rows(other), n_fish] predation = rep_matrix(0, rows(other), n_fish);
  row_vector[cols(need)] ones = rep_row_vector(1, cols(need));
  row_vector[n_fish] alive = start;
  for (t in 1 : rows(other)) {
    row_vector[n_fish] total = other[t];
    alive = alive + recruits[t];
    numbers[t] = alive;
    if (sum(need[t]) > 0) {
      int month = (t - 1) % 12 + 1;
      row_vector[n_fish] biomass = alive .* weight[month];
      row_vector[rows(energy)] eaten = ones * tonnes_eaten(
        need[t]', diag_post_multiply(suitability[month], append_col(biomass, constant)), energy);
      row_vector[n_fish] rate = predation_rate(
        fmin(head(eaten, n_fish) ./ fmax(biomass, 1e-250), max_share), total);
      predation[t] = rate;
      total = total + rate;
    }
    alive = next_month(alive, total, t, ageing);
  }
  return {numbers, predation};
}
