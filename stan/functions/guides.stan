/*
 * Changes of variables that make sampling quick, and leave the posterior as it is.
 *
 * A log state is its prediction plus sigma times a standard normal error. Sampling that error
 * suits a state about which the data say little; sampling the state itself suits one that they
 * pin down. A guide blends the two for each state. It is a rough value of the state with a
 * precision, and the sampled number is the standardised distance from the precision-weighted
 * mean of guide and prediction. A poor guide costs time, never accuracy.
 *
 * With z the sampled number, and p the guide's precision:
 *   keep = 1 / (1 + sigma^2 p)        the weight of the prediction
 *   pull = sigma p keep
 *   lean = sqrt(keep) z + pull * guide
 *   error = lean - pull * prediction  whose slope in z, sqrt(keep), is the Jacobian
 */

/** The state exp(log_median + sigma * error), given `keep` and `push`, which is sigma * lean. */
real with_error(real log_median, real keep, real push) {
  return exp(keep * log_median + push);
}

/**
 * Odds close to x / (1 - x) for a share x below 0.7, but finite for any x. An annual fishing rate
 * is sampled as a multiple of these odds, with x the catch over the biomass.
 */
real implied_odds(real x) {
  return x * (1 + x * (1 + x * (1 + x * (1 + x))));
}
