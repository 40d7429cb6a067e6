/*
 * What predators eat. In each matrix a row is one predator in one month, and a column is one
 * prey group: an age of an assessed fish, or a constant stock.
 */

/**
 * Energy that one whale needs, in kcal a day (Sigurjonsson and Vikingsson 1997).
 *
 * @param weight Body weight in kg.
 */
vector daily_energy(vector weight) {
  return 206.25 * pow(weight, 0.783);
}

/**
 * Energy that the predators in the area need in a month of 30 days, in kcal.
 *
 * @param numbers Size of each stock, by month and predator.
 * @param migration Share of the stock that feeds in the area, by month and predator.
 * @param ration Kcal that one animal eats on a day of the feeding season.
 */
matrix energy_needed(matrix numbers, matrix migration, vector ration) {
  return 30 * diag_post_multiply(numbers .* migration, ration);
}

/**
 * Tonnes eaten: just enough to meet each need, split among the prey by their suitable biomass.
 *
 * @param need Kcal needed in each row.
 * @param suitable_biomass Biomass times overlap times preference. Only ratios within a row matter.
 * @param energy Kcal in a kg of each prey group.
 */
matrix tonnes_eaten(vector need, matrix suitable_biomass, vector energy) {
  // The floor serves rows with no need and no suitable prey, which would be 0 / 0.
  return diag_pre_multiply(need ./ fmax(1000 * suitable_biomass * energy, 1e-250),
                           suitable_biomass);
}

/**
 * Shares by weight of the prey classes in each diet sample.
 *
 * @param eaten Tonnes, by row and prey group.
 * @param in_sample 1 where a sample (row of this matrix) covers a row of `eaten`, and 0 elsewhere.
 * @param in_class 1 where a prey group (row of this matrix) belongs to a class, and 0 elsewhere.
 */
matrix diet_shares(matrix eaten, matrix in_sample, matrix in_class) {
  matrix[rows(in_sample), cols(eaten)] pooled = in_sample * eaten;
  return diag_pre_multiply(inv(pooled * rep_vector(1, cols(eaten))), pooled * in_class);
}
