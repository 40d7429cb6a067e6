/* The age composition. */

/**
 * Shares of ages 0, 1 and 2+ in mid-year, with a row for each sampled year.
 *
 * @param age_0 Juveniles that have survived the fishery and the first half of the year.
 * @param age_1 Last year's juveniles, at the start of this year.
 * @param older Last year's adults, at the start of this year.
 * @param survival Share of the adults that lives from then to mid-year, fishing included.
 */
matrix age_shares(vector age_0, vector age_1, vector older, vector survival) {
  vector[rows(age_0)] total = age_0 + (age_1 + older) .* survival;
  return append_col(age_0 ./ total,
                    append_col(age_1 .* survival ./ total, older .* survival ./ total));
}

/** Each row's multinomial log likelihood, without the coefficient. Counts need not be whole. */
vector log_multinomial_kernel(matrix counts, matrix shares) {
  return (counts .* log(shares)) * rep_vector(1, cols(shares));
}
