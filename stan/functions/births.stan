/* Density-dependent births, after Punt (1999), and the two parameters that MSYR and MSYL fix. */

/** Share of the calves in each length group: a normal curve, read at the groups' midpoints. */
vector calf_lengths(data vector lengths, real mean_length, real sd_length) {
  return softmax(-0.5 * square((lengths - mean_length) / sd_length));
}

/** The w at which w / (exp(w) - 1) equals c, for any positive c but 1, by Newton's method. */
real solve_compensation(real c) {
  real w = -2 * log(c);
  for (i in 1 : 6) {
    w -= log(c * expm1(w) / w) / (1 + inv(expm1(w)) - inv(w));
  }
  return w;
}

/**
 * B, A and z of a stock that rests at K, and whose yield peaks at MSYL K, where it is the share
 * MSYR of the stock. As the IWC defines these, the catch is the same share u of all the whales
 * aged 1 and over. It is taken at the start of the year.
 *
 * Let P(u) be the number of times that a calf can expect to be counted as mature. At rest,
 * f(u) = P(0) / P(u) - 1 = A (1 - x^z) with x = N / K. The yield u x peaks where
 * u f'(u) / f(u) = z x^z / (1 - x^z), which gives z.
 *
 * @param calf Share of the calves in each length group.
 * @param year_matrix A year of natural death and growth.
 * @param maturity Share of each length group that is mature.
 */
vector birth_parameters(vector calf, matrix year_matrix, vector maturity, real MSYR, real MSYL) {
  int groups = rows(calf);
  vector[groups] yearling = year_matrix * calf;
  matrix[groups, groups] loss = identity_matrix(groups) - (1 - MSYR) * year_matrix;
  vector[groups] fished = mdivide_left(loss, yearling);
  real P_0 = dot_product(maturity, mdivide_left(identity_matrix(groups) - year_matrix, yearling));
  real P = dot_product(maturity, fished);
  real P_slope = -dot_product(maturity, mdivide_left(loss, year_matrix * fished));
  real f = P_0 / P - 1;
  real f_slope = -P_0 * P_slope / square(P);
  real z = solve_compensation(-log(MSYL) * MSYR * f_slope / f) / -log(MSYL);
  return [2 / P_0, f / (1 - pow(MSYL, z)), z]';
}
