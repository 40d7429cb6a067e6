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

/** Juveniles for each adult, f, that replace the adults who die in an unfished stock. */
real fecundity(real adult_survival, real juvenile_survival) {
  return (1 - adult_survival) / juvenile_survival;
}

/** Mean weight of the adults of an unfished stock at equilibrium. */
real unfished_weight(real S_A, real w1, real alpha, real rho) {
  return (alpha * S_A + w1 * (1 - S_A)) / (1 - rho * S_A);
}

/**
 * N (1 + r (1 - N / K_A)), which times f is the median number of juveniles.
 *
 * The bracket turns negative in a crowded stock. Below `low` it therefore follows a hyperbola that
 * meets it with the same slope and stays positive. Above `low` it is exactly as printed.
 *
 * @param at_best 1 + r.
 * @param crowding r / K_A.
 */
real spawning(real adults, real at_best, real crowding, real low) {
  real printed = at_best - crowding * adults;
  real raised = fmax(printed, low);
  return adults * raised * low / (low + raised - printed);
}

/**
 * Where the floor of `spawning` begins: at 0.3 of the bracket that replaces the adults who die at
 * the rate 1 - S_A. Every equilibrium lies above that.
 */
real spawning_floor(real S_A, real f, real juvenile_survival) {
  return 0.3 * (1 - S_A) / (f * juvenile_survival);
}

/** The biomass that adults would have after a year of Ford-Brody growth, if none died. */
real grown(real adults, real biomass, real alpha, real rho) {
  return alpha * adults + rho * biomass;
}
