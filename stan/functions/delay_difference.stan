/*
 * The life of a sandlance, after Okamura, Nagashima and Yonezaki.
 *
 * Order of events in a year:
 *   1. Adults are counted and spawn. Juveniles (age 0) appear.
 *   2. Both stages are fished.
 *   3. Half a year of natural death passes: theta for juveniles, sqrt(S_A) for adults.
 *   4. Ages are sampled.
 *   5. The other half passes, at sqrt(S_A) for all. Juveniles become adults, and adults grow.
 *
 * Biomass is numbers times weight: millions of fish in grams give tonnes.
 */

/** Each year's value of x in the year before. `first` is that before the first year. */
vector last_year(vector x, real first) {
  return append_row(first, head(x, rows(x) - 1));
}

/** Mean weight of the adults of an unfished stock at equilibrium. */
real unfished_weight(real S_A, real w1, real alpha, real rho) {
  return (alpha * S_A + w1 * (1 - S_A)) / (1 - rho * S_A);
}

/**
 * The bracket 1 + r (1 - N_A / K_A) of recruitment, which would turn negative in a crowded stock.
 * Above `low` it is left as it is. Below, it follows a hyperbola that has the same slope there and
 * stays positive.
 */
real with_floor(real bracket, real low) {
  real raised = fmax(bracket, low);
  return raised * low / (low + raised - bracket);
}

/** with_floor of each element. */
vector with_floors(vector bracket, real low) {
  vector[rows(bracket)] raised = fmax(bracket, low);
  return raised * low ./ (low + raised - bracket);
}

/**
 * Where that floor begins: at 0.3 of the bracket that replaces the adults who die at the rate
 * 1 - S_A. Every equilibrium lies above it.
 *
 * @param S_0 The survival that the fecundity makes up for.
 */
real lowest_bracket(real S_A, real S_0) {
  return 0.3 * (1 - S_A) / (1 - S_0);
}

/** Each year's rate from its period's. `period` is 0 in a year with no catch, whose rate is 0. */
vector rates_by_year(vector period_rates, data array[] int period) {
  vector[rows(period_rates) + 1] choices = append_row(0, period_rates);
  array[size(period)] int choice;
  for (t in 1 : size(period)) {
    choice[t] = period[t] + 1;
  }
  return choices[choice];
}

/**
 * A fishing rate whose odds are `ratio` times those of x, the catch over the biomass. The series is
 * close to x / (1 - x) below 0.7, and finite for any x.
 */
real annual_rate(real x, real ratio) {
  real odds = ratio * x * (1 + x * (1 + x * (1 + x * (1 + x))));
  return odds / (1 + odds);
}

/** Three columns, scaled so that each row adds up to 1. */
matrix in_proportion(vector a, vector b, vector c) {
  vector[rows(a)] total = a + b + c;
  return append_col(a ./ total, append_col(b ./ total, c ./ total));
}

/** Each row's multinomial log likelihood, without the coefficient. Counts need not be whole. */
vector log_multinomial_kernel(matrix counts, matrix shares) {
  return (counts .* log(shares)) * rep_vector(1, cols(shares));
}

/** Each row of counts is a multinomial sample. */
real multinomial_rows_lpdf(matrix counts, matrix shares) {
  return sum(log_multinomial_kernel(counts, shares));
}
