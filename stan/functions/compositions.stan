/* Samples that are counted into cells, such as length groups. */

/**
 * Expected shares of a sample. Each cell gains a millionth, so that one whale of a size that the
 * model cannot grow is unlikely, and not impossible.
 */
vector expected_shares(vector available) {
  real least = 1e-6;
  return available * ((1 - least * rows(available)) / sum(available)) + least;
}

/** Log of the multinomial coefficient. Counts need not be whole. */
real log_arrangements(data vector counts) {
  return lgamma(sum(counts) + 1) - sum(lgamma(counts + 1));
}

/**
 * Multinomial log likelihood, less log_arrangements. Empty cells add nothing, so both vectors
 * may leave them out.
 */
real multinomial_kernel(data vector counts, vector shares) {
  return dot_product(counts, log(shares));
}

/**
 * The same for the Dirichlet-multinomial, whose concentration is phi times the sample's size n.
 * The sample then tells as much as a multinomial one of (1 + phi n) / (1 + phi) whales.
 */
real dirichlet_multinomial_kernel(data vector counts, vector shares, real phi) {
  real n = sum(counts);
  // Past a million this is the multinomial, and further on rounding would swamp the differences.
  real concentration = fmin(phi, 1e6) * n;
  vector[rows(shares)] weight = concentration * shares;
  return lgamma(concentration) - lgamma(concentration + n)
         + sum(lgamma(weight + counts) - lgamma(weight));
}

/**
 * Dirichlet-multinomial log probability of one diet sample. The counts need not be whole, and
 * may be zero.
 *
 * @param stomachs The sample's size times each observed share.
 * @param expected The expected shares, all above zero.
 * @param concentration The most that a sample of any size is worth, in independent stomachs.
 */
real diet_log_probability(data vector stomachs, vector expected, real concentration) {
  return log_arrangements(stomachs)
         + dirichlet_multinomial_kernel(stomachs, expected, concentration / sum(stomachs));
}
