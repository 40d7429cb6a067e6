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

/** Juveniles for each adult, f, that keep an unfished stock at K_A. */
real fecundity(real S_A, real theta) {
  return (1 - S_A) / (theta * sqrt(S_A));
}

/** Mean weight of the adults of an unfished stock at equilibrium. */
real unfished_weight(real S_A, real w1, real alpha, real rho) {
  return (alpha * S_A + w1 * (1 - S_A)) / (1 - rho * S_A);
}

/**
 * Median number of juveniles, f N (1 + r (1 - N / K_A)).
 *
 * The bracket turns negative in a crowded stock. Below 0.1 it therefore follows a hyperbola that
 * meets it with the same slope and stays positive. Above 0.1 it is exactly as printed.
 */
real expected_juveniles(real adults, real f, real r, real K_A) {
  real printed = 1 + r - adults * (r / K_A);
  real raised = fmax(printed, 0.1);
  return f * adults * raised * 0.1 / (0.1 + raised - printed);
}

/**
 * Fish that are left after a year of fishing and natural death.
 *
 * @param fishing Share of the fish that is caught, in [0, 1).
 * @param survival Share of the rest that escapes natural death.
 */
real survivors(real fish, real fishing, real survival) {
  return fish * (1 - fishing) * survival;
}

/** The biomass that adults would have after a year of Ford-Brody growth, if none died. */
real grown(real adults, real biomass, real alpha, real rho) {
  return alpha * adults + rho * biomass;
}
