/*
 * Pella-Tomlinson production, written with MSYR so that it holds for any shape z above -1.
 * z = 1 is Schaefer's model, z = 0 is Fox's, and z = 2.389 puts B_MSY at 0.6 K.
 */

/**
 * Surplus production in a year, for each unit of stock: r (1 - depletion^z), where
 * r = MSYR (z + 1) / z. At z = 0 it is the limit of that, -MSYR log(depletion).
 *
 * @param depletion Abundance over K, above 0.
 * @param MSYR MSY over the abundance that gives it.
 * @param shape z.
 */
real growth_rate(real depletion, real MSYR, real shape) {
  return shape == 0 ? -MSYR * log(depletion)
         : MSYR * ((shape + 1) / shape) * (1 - pow(depletion, shape));
}

/** growth_rate at each element of a vector of log depletions. */
vector growth_rates(vector log_depletion, real MSYR, real shape) {
  real z = shape + 1e-30; // which gives Fox's limit with no branch, for that would be slow
  return -MSYR * ((z + 1) / z) * expm1(z * log_depletion);
}

/** The log depletion at which growth_rate falls to `rate`, or a vast one if it never does. */
real log_depletion_at(real rate, real MSYR, real shape) {
  return log1p(fmax(-rate * (shape + 1e-9) / ((shape + 1) * MSYR), 1e-15 - 1)) / (shape + 1e-9);
}

/** r over MSYR. Fox's r is that of the production -r N log(N / K). */
real r_per_MSYR(real shape) {
  return shape == 0 ? 1 : (shape + 1) / abs(shape);
}

/** The share of K at which production peaks, for a shape other than 0. */
real BMSY_over_K(real shape) {
  return exp(-log1p(shape) / shape);
}

/** The derivative of that. */
real BMSY_over_K_slope(real shape) {
  return BMSY_over_K(shape) * (log1p(shape) / shape - inv(1 + shape)) / shape;
}

/** The slope of N plus its production against N, at each of these growth rates. */
vector growth_slopes(vector rate, real MSYR, real shape) {
  return (shape + 1) * rate + (1 - (shape + 1) * MSYR);
}

/**
 * Abundance a year on, before process error: production comes first, and then the catch.
 * It is zero or less where the catch could not have been taken.
 */
real next_abundance(real abundance, real taken, real K, real MSYR, real shape) {
  return abundance * (1 + growth_rate(abundance / K, MSYR, shape)) - taken;
}
