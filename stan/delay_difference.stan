/*
 * The delay-difference model of Okamura, Nagashima and Yonezaki, "Preliminary assessment of
 * impacts on the sandlance population by consumption of minke whales off Sanriku region".
 * docs/delay-difference.md lists each departure from the paper.
 */
functions {
  #include functions/priors.stan
  #include functions/guides.stan
  #include functions/delay_difference.stan
  #include functions/fishing.stan
  #include functions/ages.stan
  #include functions/lognormal.stan
}
data {
  #include stock/data.stan
}
transformed data {
  #include stock/sizes.stan
}
parameters {
  #include stock/parameters.stan
}
transformed parameters {
  #include stock/values.stan
  real S_0 = S_A; // natural survival does not change
  #include stock/states.stan

  vector[T] natural_survival = rep_vector(S_A, T);
  {
    #include stock/guides.stan
    vector[T] adult_survival = S_A * (1 - F_adult);
    vector[T] juvenile_survival = S_J * (1 - F_juvenile);

    // The year before the first has no fishing. An unfished stock is then at equilibrium.
    real N_A = start_adult * K_A;
    real N_J = start_juvenile * K_J;
    real B_A = adult_weight * N_A;
    real adults_left = S_A; // the shares that escape both fishing and natural death
    real juveniles_left = S_J;
    for (t in 1 : T) {
      real recruits = juveniles_left * N_J;
      B_A = adults_left * grown(N_A, B_A, alpha, rho) + w1 * recruits;

      real log_median_A = log(adults_left * N_A + recruits);
      N_A = with_error(log_median_A, adult_keep[t], adult_push[t]);

      real log_median_J = log_f + log(spawning(N_A, 1 + r, r / K_A, low));
      N_J = with_error(log_median_J, juvenile_keep[t], juvenile_push[t]);

      if (annual) {
        F_adult[t] = annual_rate(adult_catch[t], B_A, adult_odds[t]);
        F_juvenile[t] = annual_rate(juvenile_catch[t], w0 * N_J, juvenile_odds[t]);
      }
      adults_left = annual ? S_A * (1 - F_adult[t]) : adult_survival[t];
      juveniles_left = annual ? S_J * (1 - F_juvenile[t]) : juvenile_survival[t];

      adult_numbers[t] = N_A;
      adult_biomass[t] = B_A;
      juvenile_numbers[t] = N_J;
      log_median_adults[t] = log_median_A;
      log_median_juveniles[t] = log_median_J;
    }
    #include stock/errors.stan
  }

  #include stock/observations.stan
  #include stock/priors.stan
}
model {
  #include stock/likelihood.stan
}
generated quantities {
  #include stock/log_lik.stan
}
