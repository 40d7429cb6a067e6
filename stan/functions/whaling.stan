/* A length-selective fleet that takes a known number of whales. */

/**
 * Share of each length group that the fleet takes: in proportion to its selectivity, and at most
 * 95%. Where that limit is met, the fleet falls short of its catch.
 *
 * @param whales Number in each length group.
 * @param caught Number that the fleet took.
 */
vector share_taken(vector whales, vector selectivity, data real caught) {
  return fmin(selectivity * (caught / dot_product(selectivity, whales)), 0.95);
}

/**
 * Log density of the penalty for catches that the stock could not supply: normal, with a
 * standard deviation of 5% of each catch.
 *
 * @param shortfall Share of each catch that was not taken.
 */
real shortfall_penalty(vector shortfall) {
  return -0.5 * dot_self(shortfall / 0.05);
}
