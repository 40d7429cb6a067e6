/*
 * Changes of variables that make sampling quick, and leave the posterior as it is.
 *
 * A log state is its prediction plus sigma times a standard normal error. Sampling that error
 * suits a state about which the data say little; sampling the state itself suits one that they
 * pin down. A guide blends the two for each state. It is a rough value of the state with a
 * precision, and the sampled number is the standardised distance from the precision-weighted
 * mean of guide and prediction. A poor guide costs time, never accuracy.
 */

/** How far the guides narrow each error. This is also the Jacobian of `guided_error`. */
vector guide_narrowing(real sigma, vector precision) {
  return inv_sqrt(1 + square(sigma) * precision);
}

/** How strongly each error is pulled by the gap between guide and prediction. */
vector guide_pull(real sigma, vector precision) {
  return sigma * precision ./ (1 + square(sigma) * precision);
}

/**
 * The standard normal process error of one state.
 *
 * @param narrowed The sampled number times its guide_narrowing.
 * @param gap Guide minus prediction, on the log scale.
 */
real guided_error(real narrowed, real pull, real gap) {
  return narrowed + pull * gap;
}

/**
 * Odds close to x / (1 - x) for a share x below 0.7, but finite for any x. An annual fishing rate
 * is sampled as a multiple of these odds, with x the catch over the biomass.
 */
real implied_odds(real x) {
  return x * (1 + x * (1 + x * (1 + x * (1 + x))));
}
