/* Predators. They eat adults, after the fishery and before the rest of natural death. */

/**
 * What a predator wants to eat, as a share of what it wants from the unfished stock.
 *
 * @param depletion Adult biomass over its unfished level.
 * @param half The depletion at which a saturating predator wants half of the most that it can eat.
 * @param response 0 constant, 1 in proportion, 2 saturating, 3 saturating and sigmoid.
 */
vector functional_response(vector depletion, vector half, data int response) {
  return response == 0 ? rep_vector(1, rows(half))
         : response == 1 ? depletion
         : response == 2 ? depletion .* (1 + half) ./ (depletion + half)
         : square(depletion) .* (1 + square(half)) ./ (square(depletion) + square(half));
}

/** The h of a saturating response, written as x (1 + h) / (x + h). It is 0 for any other. */
vector saturation_constant(vector half, data int response) {
  return response == 3 ? square(half) : response == 2 ? half : rep_vector(0, rows(half));
}

/**
 * What all predators want to eat in a year: their abundance times their intake times
 * functional_response. It is written out for one depletion, because it is called in every year.
 *
 * @param most Each one's intake times 1 + h.
 * @param h From saturation_constant.
 */
real demand(real depletion, data vector abundance, vector most, vector h, data int response) {
  real x = response == 3 ? square(depletion) : depletion;
  return response == 0 ? dot_product(abundance, most)
         : response == 1 ? x * dot_product(abundance, most)
         : x * dot_product(abundance, most ./ (x + h));
}

/**
 * The share of the prey that is eaten, which is always below 1. It is within 1% of the share that
 * is wanted up to 0.45, and levels off beyond.
 *
 * @param wanted What all predators want, over the prey that there is.
 */
real share_eaten(real wanted) {
  return wanted / sqrt(sqrt(1 + square(square(wanted))));
}

/** share_eaten over the share that is wanted. Every predator gets this much of what it wants. */
vector shares_satisfied(vector wanted) {
  return inv_sqrt(sqrt(1 + square(square(wanted))));
}

/**
 * The natural survival of an unfished stock of K_A adults from which predators want `wanted`.
 * Survival sets the mean weight, and so the biomass, and that sets survival. The loop closes this
 * circle quickly, because the mean weight changes little.
 */
real unfished_survival(real wanted, real S_A, real K_A, real w1, real alpha, real rho) {
  real survival = S_A;
  for (i in 1 : 8) {
    real biomass = K_A * unfished_weight(survival, w1, alpha, rho);
    survival = S_A * (1 - share_eaten(wanted / biomass));
  }
  return survival;
}
