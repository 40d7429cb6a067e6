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
