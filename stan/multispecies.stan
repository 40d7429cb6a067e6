// Kawahara's minimum realistic model: prey preferences, estimated from observed diets.
//
// In the assessed years the fish follow their assessments, whose natural death includes what the
// predators eat. So the preferences change who eats what, but not how many fish there are.
functions {
  #include functions/priors.stan
  #include functions/pella_tomlinson.stan
  #include functions/whales.stan
  #include functions/feeding.stan
  #include functions/cohorts.stan
  #include functions/compositions.stan
}
data {
  int<lower=12> n_months;
  int<lower=1> n_predators;
  int<lower=1> n_fish;                       // ages of the assessed species
  int<lower=n_fish> n_groups;                // those, then the constant stocks

  row_vector<lower=0>[n_predators] abundance;
  row_vector<lower=0>[n_predators] K;
  row_vector<lower=0>[n_predators] MSYR;
  real<lower=-1> z;
  matrix[12, n_predators] births;
  matrix[n_months, n_predators] catches;
  matrix[n_months, n_predators] presence;
  vector<lower=0>[n_predators] ration;       // kcal a day
  row_vector<lower=0>[n_predators] stock_sd; // of the log of each stock's size

  row_vector[n_fish] start;                  // millions
  matrix[n_months, n_fish] recruits;
  matrix[n_months, n_fish] M;
  matrix[n_months, n_fish] F;
  matrix[n_fish, n_fish] ageing;
  matrix[n_months, n_fish] weight;           // grams
  row_vector[n_groups - n_fish] constant;    // tonnes
  vector<lower=0>[n_groups] energy;          // kcal a kg

  // A meal is one predator in one month in which it feeds.
  int<lower=1> n_meals;
  array[n_meals] int<lower=1, upper=n_months> meal_month;
  array[n_meals] int<lower=1, upper=n_predators> meal_predator;
  matrix[n_meals, n_groups] overlap;

  // A class is a set of prey groups that a predator's diet samples count together. Each has one
  // parameter, and `split` divides it among its groups. `given` serves predators with no sample.
  int<lower=2> n_classes;
  matrix[n_predators, n_classes] owns;
  matrix[n_classes, n_groups] split;
  matrix[n_predators, n_groups] given;

  int<lower=1> n_samples;
  matrix[n_samples, n_meals] covers;
  int<lower=1> n_shares;                     // sample by sample
  array[n_samples + 1] int<lower=1> first_share;
  array[n_shares] int<lower=1> share_cell;   // in the samples by classes matrix, column by column
  vector<lower=0>[n_shares] stomachs;

  vector[5] prior_preference;
  vector[5] prior_concentration;
}
transformed data {
  matrix[n_months, n_fish] numbers = block(
    cohort_numbers(start, recruits, M + F, ageing), 1, 1, n_months, n_fish);
  matrix[n_months, n_groups] biomass = append_col(numbers .* weight, rep_matrix(constant, n_months));
  matrix[n_meals, n_groups] available = biomass[meal_month] .* overlap;
  row_vector[n_fish] natural_deaths = rep_row_vector(1, n_months) * baranov(numbers, M, M + F);
  matrix[n_meals, n_fish] meal_weight = weight[meal_month];

  array[n_meals] int meal_cell;
  for (i in 1 : n_meals) {
    meal_cell[i] = meal_month[i] + n_months * (meal_predator[i] - 1);
  }
  // Need only weights the months within a sample, so the size of a stock drops out of the fit.
  vector[n_meals] need = to_vector(energy_needed(
    whale_numbers(abundance, K, MSYR, z, births, catches), presence, ration))[meal_cell];

  matrix[n_groups, n_classes] holds;
  for (c in 1 : n_classes) {
    for (g in 1 : n_groups) {
      holds[g, c] = split[c, g] > 0;
    }
  }
}
parameters {
  vector<lower=prior_preference[4], upper=prior_preference[5]>[n_classes] liking;
  vector<lower=prior_concentration[4], upper=prior_concentration[5]>[is_free(prior_concentration)]
    free_concentration;
}
transformed parameters {
  real concentration = scalar_value(free_concentration, prior_concentration);
  real lprior = log_prior(liking, prior_preference)
                + log_prior(free_concentration, prior_concentration);
  matrix[n_predators, n_groups] preference = given + diag_post_multiply(owns, liking) * split;
  vector[n_shares] expected;
  vector[n_samples] log_lik;
  {
    matrix[n_meals, n_groups] eaten = tonnes_eaten(
      need, available .* preference[meal_predator], energy);
    expected = to_vector(diet_shares(eaten, covers, holds))[share_cell];
    for (s in 1 : n_samples) {
      int from = first_share[s];
      int to = first_share[s + 1] - 1;
      log_lik[s] = diet_log_probability(stomachs[from : to], expected[from : to], concentration);
    }
  }
}
model {
  target += lprior + sum(log_lik);
}
generated quantities {
  row_vector[n_predators] stock_scale;       // the surveys' error, which diets cannot tell
  row_vector[n_fish] predation_share;        // of the natural deaths in all assessed years
  for (p in 1 : n_predators) {
    stock_scale[p] = exp(stock_sd[p] * std_normal_rng());
  }
  {
    matrix[n_months, n_predators] whales = whale_numbers(
      abundance .* stock_scale, K .* stock_scale, MSYR, z, births, catches);
    matrix[n_meals, n_groups] eaten = tonnes_eaten(
      to_vector(energy_needed(whales, presence, ration))[meal_cell],
      available .* preference[meal_predator], energy);
    predation_share = rep_row_vector(1, n_meals) * (block(eaten, 1, 1, n_meals, n_fish) ./ meal_weight)
                      ./ natural_deaths;
  }
}
