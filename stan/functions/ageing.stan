/* Ages. Column 1 holds the calves, column 2 age 1, and the last column all the older whales. */

/**
 * Make every whale a year older: the result's first column is age 1.
 *
 * @param columns How many to return, from 1 to as many as were given. The last takes the rest.
 */
matrix grow_older(matrix whales, data int columns) {
  int groups = rows(whales);
  int pooled = cols(whales) - columns + 1;
  if (pooled == 1) {
    return whales;
  }
  // Slices of a vector cost less than those of a matrix.
  vector[groups * cols(whales)] by_age = to_vector(whales);
  vector[groups] oldest = to_matrix(tail(by_age, groups * pooled), groups, pooled)
                          * rep_vector(1, pooled);
  if (columns == 1) {
    return to_matrix(oldest, groups, 1);
  }
  return to_matrix(append_row(head(by_age, groups * (columns - 1)), oldest), groups, columns);
}

/**
 * Whales by length and age, from age 1, in an unfished stock that has one calf a year.
 *
 * @param calf Share of the calves in each length group.
 * @param year_matrix A year of natural death and growth.
 */
matrix unfished_per_calf(vector calf, matrix year_matrix, data int columns) {
  int groups = rows(calf);
  matrix[groups, columns] whales;
  vector[groups] cohort = year_matrix * calf;
  for (age in 1 : (columns - 1)) {
    whales[ : , age] = cohort;
    cohort = year_matrix * cohort;
  }
  whales[ : , columns] = mdivide_left(identity_matrix(groups) - year_matrix, cohort);
  return whales;
}
