// Kawahara, "A minimum realistic model in the JARPN II offshore survey area": prey preferences,
// estimated from stomach contents.
//
// The headings in capitals are those of the paper's Appendix 1, in its order. Each indented
// comment is one of its equations, for any whale and any prey where it has minke whale, saury and
// anchovy. The time step dt is one month, and the months are those of the fish assessments.
functions {
  #include functions/priors.stan
  #include functions/pella_tomlinson.stan
  #include functions/whales.stan
  #include functions/feeding.stan
  #include functions/cohorts.stan
  #include functions/compositions.stan

  /** The Dirichlet-multinomial log probability of each sample, which begins at `first_share`. */
  vector sample_log_probabilities(data vector stomachs, vector expected, real concentration,
                                  data array[] int first_share) {
    vector[size(first_share) - 1] log_probability;
    for (s in 1 : size(first_share) - 1) {
      int from = first_share[s];
      int to = first_share[s + 1] - 1;
      log_probability[s] = diet_log_probability(stomachs[from : to], expected[from : to],
                                                concentration);
    }
    return log_probability;
  }

  /** Independent Dirichlet-multinomial samples, laid end to end. */
  real dirichlet_multinomials_lpdf(data vector stomachs, vector expected, real concentration,
                                   data array[] int first_share) {
    return sum(sample_log_probabilities(stomachs, expected, concentration, first_share));
  }
}
data {
  int<lower=12> n_months;
  int<lower=1> n_predators;
  int<lower=1> n_fish;                          // ages of the main preys
  int<lower=n_fish> n_groups;                   // those, then the supplementary preys

  // Cetaceans
  row_vector<lower=0>[n_predators] abundance;   // in the first January (Table 2)
  row_vector<lower=0>[n_predators] K;           // Table 2
  row_vector<lower=0>[n_predators] MSYR;
  real<lower=-1> z;                             // the paper's 2.389
  matrix[12, n_predators] births;               // 1 in the month of increase, the paper's April
  matrix[n_months, n_predators] whale_catch;    // Appendix 2, taken in one month, the paper's July
  matrix[n_months, n_predators] migration;      // proportion of the stock in the area (Table 3)
  vector<lower=0>[n_predators] energy_per_day;  // kcal for one whale
  row_vector<lower=0>[n_predators] stock_sd;    // of the log of each abundance

  // Preys
  row_vector[n_fish] first_number;              // millions in the first January
  matrix[n_months, n_fish] recruitment;         // millions
  matrix[n_months, n_fish] M;                   // monthly_M, with the consumption by cetaceans
  matrix[n_months, n_fish] F;                   // Fseason, for one month
  matrix[n_fish, n_fish] ageing;                // 1 where a row's age becomes a column's in January
  matrix[n_months, n_fish] weight;              // grams
  row_vector[n_groups - n_fish] supplementary_biomass;  // tonnes
  vector<lower=0>[n_groups] prey_energy;        // kcal a kg (Table 4)

  // Consumption has a row for each predator in each month of its feeding season.
  int<lower=1> n_feeding;
  array[n_feeding] int<lower=1, upper=n_months> feeding_month;
  array[n_feeding] int<lower=1, upper=n_predators> feeding_predator;
  matrix[n_feeding, n_groups] overlap;          // Appendix 4

  // A class is a set of prey groups that one predator's stomach contents count together, such as
  // "Year 1+" in Table 5. Each class has one preference to estimate.
  int<lower=2> n_classes;
  matrix[n_predators, n_classes] of_predator;   // 1 where the class is that predator's
  matrix[n_classes, n_groups] within_class;     // fixed ratios among the groups of a class
  matrix[n_predators, n_groups] fixed_preference;  // for predators with no stomach contents

  // Stomach contents. A sample is one predator's over some months, with a share for each class.
  int<lower=1> n_samples;
  matrix[n_samples, n_feeding] in_sample;       // 1 for the rows that a sample pools
  int<lower=1> n_shares;                        // sample by sample
  array[n_samples + 1] int<lower=1> first_share;
  array[n_shares] int<lower=1> share_cell;      // in samples by classes, column by column
  vector<lower=0>[n_shares] stomachs;           // the sample's size times the share by weight

  vector[5] prior_preference;
  vector[5] prior_concentration;
}
transformed data {
  // Indices, which are no part of the model.
  array[n_feeding] int feeding_cell;            // in months by predators, column by column
  for (i in 1 : n_feeding) {
    feeding_cell[i] = feeding_month[i] + n_months * (feeding_predator[i] - 1);
  }
  matrix[n_groups, n_classes] in_class;
  for (c in 1 : n_classes) {
    for (g in 1 : n_groups) {
      in_class[g, c] = within_class[c, g] > 0;
    }
  }

  // CETACEANS
  // The Pella-Tomlinson model. The paper's 1.42 is (z + 1) / z.
  //   number(t) = number(t - dt) + (increase - decrease) * dt
  //   increase  = number * MSYR * 1.42 * (1 - (number / K)^2.389)      in April
  //   decrease  = catch                                                in July
  // `births` marks each stock's month of increase.
  matrix[n_months, n_predators] whale_number = whale_numbers(
    abundance, K, MSYR, z, births, whale_catch);

  //   biomass                   = number_in_the_survey_area * average_weight
  //   necessary_energy          = biomass * energy_per_day * 30
  //   number_in_the_survey_area = number * migration
  // The paper's 206.25 W^0.783 kcal is the need of a whole whale of W kg, not that of one kg. So
  // energy_per_day already holds the average weight, and also the feeding season's factor 2.02.
  vector[n_feeding] necessary_energy = to_vector(
    energy_needed(whale_number, migration, energy_per_day))[feeding_cell];

  // MAIN PREYS
  //   number[a](t) = number[a](t - dt)
  //                  + (recruitment - natural_death[a] - catch[a] - consumption[a]) * dt
  //   recruitment  = recruit * 100 * exp(pre_M * 3)                    in April
  // That is the saury's, moved back from July. The anchovy's is moved forward from January.
  // Recruitment is data, already in millions and moved to its month. The assessments' M includes
  // the consumption, so the three losses together leave number * exp(-F - M). The preferences thus
  // change who eats the fish, but not how many there are. The paper's factor of 3.54, for the
  // offshore anchovy, is in the recruitment too. Its virtual coastal stock is left out.
  matrix[n_months, n_fish] fish_number = block(
    cohort_numbers(first_number, recruitment, M + F, ageing), 1, 1, n_months, n_fish);

  // Baranov's equations, in which the paper misplaces a bracket.
  //   natural_death[a] = number[a] * M[a] / (F[a] + M[a]) * (1 - exp(-F[a] - M[a]))
  //   catch[a]         = number[a] * F[a] / (F[a] + M[a]) * (1 - exp(-F[a] - M[a]))
  // The catch is baranov(fish_number, F, M + F). It acts here only through fish_number.
  matrix[n_months, n_fish] natural_death = baranov(fish_number, M, M + F);
  row_vector[n_fish] total_natural_death = rep_row_vector(1, n_months) * natural_death;

  //   consumption[a] = consumption_weight[a] / weight[a]
  // This follows from the preferences, so it is in the generated quantities.

  //   biomass[a] = number[a] * migration[a] * weight[a]
  // The paper gives no values for the migration of preys, so it is 1.
  matrix[n_months, n_fish] fish_biomass = fish_number .* weight;

  // SUPPLEMENTARY PREYS
  // Constant biomass, with no seasonality.
  matrix[n_months, n_groups] prey_biomass = append_col(
    fish_biomass, rep_matrix(supplementary_biomass, n_months));

  // The part of CONSUMPTION that holds no parameter.
  matrix[n_feeding, n_groups] biomass_times_overlap = prey_biomass[feeding_month] .* overlap;
}
parameters {
  // The preference for each class, under the name that diagnostics.csv gives it.
  vector<lower=prior_preference[4], upper=prior_preference[5]>[n_classes] liking;
  vector<lower=prior_concentration[4], upper=prior_concentration[5]>[is_free(prior_concentration)]
    free_concentration;
}
transformed parameters {
  vector[n_classes] class_preference = liking;
  // The most that a sample is worth, in independent stomachs.
  real concentration = scalar_value(free_concentration, prior_concentration);
}
model {
  // The paper tunes the preferences by hand. Here they have priors, and a likelihood below.
  target += log_prior(class_preference, prior_preference);
  target += log_prior(free_concentration, prior_concentration);

  // Table 5. Only ratios within a predator matter.
  matrix[n_predators, n_groups] preference
    = fixed_preference + diag_post_multiply(of_predator, class_preference) * within_class;

  // CONSUMPTION
  //   all          = sum(biomass * overlap * preference)
  //   prey_%[a]    = biomass[a] * overlap[a] * preference[a] / all
  //   requirement  = necessary_energy / sum(prey_energy * prey_%)
  //   predation[a] = requirement * prey_%[a]
  // A row is one predator in one month, and a column one prey group. Energy is in kcal a kg, and
  // predation in tonnes.
  matrix[n_feeding, n_groups] suitable = biomass_times_overlap .* preference[feeding_predator];
  vector[n_feeding] all_preys = suitable * rep_vector(1, n_groups);
  // Each prey's share, prey_%, is `suitable` over `all_preys`.
  vector[n_feeding] requirement
    = necessary_energy ./ (1000 * (suitable * prey_energy) ./ all_preys);
  matrix[n_feeding, n_groups] predation = diag_pre_multiply(requirement ./ all_preys, suitable);

  // The first adjustment of the paper's Methods: the proportion among preys, from the predation
  // summed over a sample's months, is to be like the real stomach contents (Fig. 3). The size of a
  // whale stock cancels in it.
  vector[n_shares] proportion = to_vector(diet_shares(predation, in_sample, in_class))[share_cell];
  stomachs ~ dirichlet_multinomials(proportion, concentration, first_share);
}
generated quantities {
  // An addition: the surveys' error in each abundance, which stomach contents cannot tell.
  row_vector[n_predators] stock_scale;
  for (p in 1 : n_predators) {
    stock_scale[p] = exp(stock_sd[p] * std_normal_rng());
  }

  // The second adjustment: natural death is separated into the consumption by cetaceans and the
  // residual natural death (Fig. 4). Over all months, the residual is 1 - predation_share of it.
  // Nothing holds that above zero, and a run warns where it is not.
  row_vector[n_fish] predation_share;
  vector[n_shares] expected;                    // the model block's `proportion`
  {
    matrix[n_predators, n_groups] preference
      = fixed_preference + diag_post_multiply(of_predator, class_preference) * within_class;
    matrix[n_feeding, n_groups] suitable_biomass
      = biomass_times_overlap .* preference[feeding_predator];
    expected = to_vector(diet_shares(tonnes_eaten(necessary_energy, suitable_biomass, prey_energy),
                                     in_sample, in_class))[share_cell];

    matrix[n_months, n_predators] scaled_number = whale_numbers(
      abundance .* stock_scale, K .* stock_scale, MSYR, z, births, whale_catch);
    matrix[n_feeding, n_groups] predation = tonnes_eaten(
      to_vector(energy_needed(scaled_number, migration, energy_per_day))[feeding_cell],
      suitable_biomass, prey_energy);
    //   consumption[a] = consumption_weight[a] / weight[a]
    matrix[n_feeding, n_fish] consumption
      = block(predation, 1, 1, n_feeding, n_fish) ./ weight[feeding_month];
    predation_share = rep_row_vector(1, n_feeding) * consumption ./ total_natural_death;
  }

  // The terms of the model block, for the checks and for comparing trials.
  real lprior = log_prior(class_preference, prior_preference)
                + log_prior(free_concentration, prior_concentration);
  vector[n_samples] log_lik = sample_log_probabilities(
    stomachs, expected, concentration, first_share);
}
