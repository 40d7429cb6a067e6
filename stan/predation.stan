/*
 * The delay-difference model with predators inside its dynamics. Natural death splits into what
 * the named predators eat, and a residual that adults survive at the rate S_A.
 */
functions {
  #include functions/priors.stan
  #include functions/guides.stan
  #include functions/delay_difference.stan
  #include functions/fishing.stan
  #include functions/ages.stan
  #include functions/lognormal.stan
  #include functions/predation.stan
}
data {
  #include stock/data.stan

  int<lower=0, upper=3> response; // as in functional_response
  int<lower=1> n_predators;
  array[T] vector<lower=0>[n_predators] predators; // their abundance
  int<lower=1> n_meals; // figures of consumption
  vector<lower=0>[n_meals] meal;
  vector<lower=0>[n_meals] meal_variance; // known, on the log scale
  vector<lower=0>[n_meals] meal_abundance;
  array[n_meals] int<lower=1, upper=T> meal_year;
  array[n_meals] int<lower=1, upper=n_predators> meal_predator;
  vector<lower=0>[n_predators] typical_intake; // a guide: consumption over abundance
  vector[5] prior_intake;
  vector[5] prior_half_saturation;
  vector[5] prior_sigma_consumption;
}
transformed data {
  #include stock/sizes.stan
  int n_intake = is_free(prior_intake) * n_predators;
  int n_half = is_free(prior_half_saturation) * n_predators;
  int n_spread = is_free(prior_sigma_consumption) * n_predators;
}
parameters {
  #include stock/parameters.stan
  vector<lower=prior_half_saturation[4],
         upper=prior_half_saturation[5]>[n_half] free_half_saturation;
  vector<lower=prior_sigma_consumption[4],
         upper=prior_sigma_consumption[5]>[n_spread] free_sigma_consumption;
  vector[n_intake] z_intake;
}
transformed parameters {
  #include stock/values.stan
  vector[n_predators] half_saturation
    = vector_value(free_half_saturation, prior_half_saturation, n_predators);
  vector[n_predators] sigma_consumption
    = vector_value(free_sigma_consumption, prior_sigma_consumption, n_predators);
  // Intake is what one predator eats in a year from the unfished stock. The data tell it best at
  // the stock's usual level, so it is sampled as a distance from there.
  real usual_depletion = 0.5 * exp(annual ? -sum(d_K_A) : -sum(d_F_adult) / max(n_F_adult, 1));
  vector[n_predators] usual_response
    = functional_response(rep_vector(usual_depletion, n_predators), half_saturation, response);
  vector[n_intake] u_intake
    = z_intake + head(near(log(typical_intake ./ usual_response), prior_intake), n_intake);
  vector[n_predators] intake
    = vector_value(into_bounds(u_intake, prior_intake), prior_intake, n_predators);

  // K_A is the unfished stock among the predators of the first year.
  real S_0 = unfished_survival(dot_product(predators[1], intake), S_A, K_A, w1, alpha, rho);
  #include stock/states.stan

  real B_0 = adult_weight * K_A;
  vector[T] wanted; // by all predators, as a share of the adults that the fishery leaves
  vector[T] eaten_share;
  {
    #include stock/guides.stan

    // The year before the first has no fishing. An unfished stock is then at equilibrium.
    real N_A = start_adult * K_A;
    real N_J = start_juvenile * K_J;
    real B_A = adult_weight * N_A;
    real adults_left = S_0; // the shares that escape both fishing and natural death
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
      vector[n_predators] appetite
        = intake .* functional_response(rep_vector(B_A / B_0, n_predators), half_saturation,
                                        response);
      real unfished_share = 1 - F_adult[t];
      wanted[t] = dot_product(predators[t], appetite) / (unfished_share * B_A);
      eaten_share[t] = share_eaten(wanted[t]);
      adults_left = S_A * unfished_share * (1 - eaten_share[t]);
      juveniles_left = S_J * (1 - F_juvenile[t]);

      adult_numbers[t] = N_A;
      adult_biomass[t] = B_A;
      juvenile_numbers[t] = N_J;
      log_median_adults[t] = log_median_A;
      log_median_juveniles[t] = log_median_J;
    }
    #include stock/errors.stan
  }
  vector[T] natural_survival = S_A * (1 - eaten_share);

  #include stock/observations.stan
  // Where prey runs short, every predator gets the same share of what it wants.
  vector[T] satisfied = inv_sqrt(sqrt(1 + square(square(wanted))));
  vector[n_meals] log_fitted_meal
    = log(meal_abundance .* intake[meal_predator] .* satisfied[meal_year]
          .* functional_response(adult_biomass[meal_year] / B_0, half_saturation[meal_predator],
                                 response));
  vector[n_meals] meal_sd = sqrt(meal_variance + square(sigma_consumption)[meal_predator]);

  #include stock/priors.stan
  lprior += log_prior(intake, prior_intake)
            + log_prior(free_half_saturation, prior_half_saturation)
            + log_prior(free_sigma_consumption, prior_sigma_consumption);
  log_slope += into_bounds_log_slope(u_intake, prior_intake);
}
model {
  #include stock/likelihood.stan
  log(meal) ~ normal(log_fitted_meal, meal_sd);
}
generated quantities {
  #include stock/log_lik.stan
  vector[n_meals] meal_log_lik = log_lognormal(meal, log_fitted_meal, meal_sd);
}
