/*
 * A seasonal catch-at-age model, after SMS (Lewy and Vinther) and SAM (Nielsen and Berg). For year
 * y, season s and age a:
 *
 *   F[y, s, a] = effort[y, s] walk[y, s] selectivity[s, a] change[y, a]      Z = F + M
 *   N[y, s + 1, a] = N[y, s, a] exp(-Z[y, s, a]), and after the last season all grow a year older
 *   R[y] = curve(ssb[y - lag]) exp(deviation[y])
 *   C[y, s, a] ~ lognormal(log(N F / Z (1 - exp(-Z))), sigma_catch)
 *   I ~ lognormal(log(q N exp(-timing Z)), sigma_survey), summed over the ages that it sees
 *
 * Recruits are counted from the start of their year, and have no F or M until their season comes.
 *
 * A "cell" is a year, an age and a season. The year changes fastest, and the season slowest, so the
 * cells also make a matrix with a row for each year and age, and a column for each season.
 */
functions {
  #include functions/priors.stan
  #include functions/numbers_at_age.stan
  #include functions/recruitment.stan
}
data {
  int<lower=3> Y; // years
  int<lower=1> S; // seasons
  int<lower=2> A; // ages

  // Biology
  matrix<lower=0>[Y * A, S] M;
  vector<lower=0>[Y * A] spawning_weight; // weight times maturity
  matrix<lower=0, upper=1>[Y * A, S] F_before_spawning, M_before_spawning; // shares of each season's
  int<lower=0, upper=3> curve; // as in functions/recruitment.stan
  int<lower=0, upper=Y - 3> lag; // years from spawning to recruitment
  int<lower=0, upper=1> process_error;

  // Fishing. Each season that is ever open has a random walk, which steps over its closed years.
  vector<lower=0>[Y * A * S] effort; // 0 in a cell with no fishing, and else 1 if there are no data
  int<lower=1> n_walks, n_steps;
  array[Y * A * S] int<lower=1> walk; // a place among the walks' starts, and then their steps
  array[n_steps] int<lower=1> step_walk, step_from;
  vector<lower=1>[n_steps] step_years;

  // Selectivity. Each group of ages has a random walk over knots, or over blocks of years.
  int<lower=0> n_selected, n_changes;
  int<lower=1> n_groups;
  array[Y * A * S] int<lower=1, upper=n_selected + 1> selected; // 1 for a season's oldest fish
  array[Y * A] int<lower=1, upper=n_groups + n_changes> last_knot, next_knot;
  vector<lower=0, upper=1>[Y * A] onward; // the share of the way to the next knot; 0 in a block
  real<lower=0> knot_years;

  // Catches in numbers. A series is one age in one season.
  int<lower=1> n_catches, n_catch_series;
  vector<lower=0>[n_catches] C;
  array[n_catches] int<lower=1> catch_cell, catch_series;

  // Surveys. A value has a term for each age that it sees, and those lie end to end.
  int<lower=1> n_indices, n_survey_series, n_terms;
  vector<lower=0>[n_indices] I, known_variance;
  array[n_indices] int<lower=1> survey_series;
  array[n_indices + 1] int<lower=1> first_term;
  array[n_terms] int<lower=1> term_cell;
  vector<lower=0>[n_terms] term_timing, term_weight; // the weight is 1 in a survey of numbers

  // Priors, as functions/priors.stan describes
  vector[5] prior_R_height, prior_ssb_scale, prior_sigma_R, prior_rho, prior_sigma_initial;
  vector[5] prior_F_initial, prior_sigma_F, prior_selectivity, prior_sigma_selectivity;
  vector[5] prior_sigma_survival, prior_sigma_catch, prior_sigma_survey;

  // Read only by sampler/catch_at_age.stan. These change the speed, and not the posterior.
  int<lower=1> n_states;
  vector[n_states] centre, other_precision;
  matrix[n_states, n_states] basis;
  vector[4 + n_walks + n_catch_series + n_survey_series] rough_variance, mean_known_variance;
  matrix[n_states, 4 + n_walks + n_catch_series + n_survey_series] precision_share, gradient_share;
}
transformed data {
  int n_errors = process_error * (Y - 1) * (A - 1);
  int n_height = is_free(prior_R_height);
  int n_scale = is_free(prior_ssb_scale);
  int n_starts = is_free(prior_F_initial) * n_walks;
  int n_selectivities = is_free(prior_selectivity) * n_selected;
  vector[n_catches] log_C = log(C);
  vector[n_indices] log_I = log(I);
  vector[S] each_season = rep_vector(1, S);
  vector[Y * A] M_spawning = (M .* M_before_spawning) * each_season;
  matrix[S, S] earlier = rep_matrix(0, S, S); // 1 where the row's season is before the column's
  for (s in 2 : S) {
    earlier[1 : s - 1, s] = rep_vector(1, s - 1);
  }
  array[n_terms] int terms = linspaced_int_array(n_terms, 1, n_terms);
}
parameters {
  // Each is bounded as its prior is. One that the prior fixes has size 0.
  vector<lower=prior_sigma_R[4], upper=prior_sigma_R[5]>[is_free(prior_sigma_R)] free_sigma_R;
  vector<lower=prior_rho[4], upper=prior_rho[5]>[is_free(prior_rho)] free_rho;
  vector<lower=prior_sigma_initial[4],
         upper=prior_sigma_initial[5]>[is_free(prior_sigma_initial)] free_sigma_initial;
  vector<lower=prior_sigma_F[4],
         upper=prior_sigma_F[5]>[is_free(prior_sigma_F) * n_walks] free_sigma_F;
  vector<lower=prior_sigma_selectivity[4],
         upper=prior_sigma_selectivity[5]>[is_free(prior_sigma_selectivity)] free_sigma_selectivity;
  vector<lower=prior_sigma_survival[4],
         upper=prior_sigma_survival[5]>[is_free(prior_sigma_survival)] free_sigma_survival;
  vector<lower=prior_sigma_catch[4],
         upper=prior_sigma_catch[5]>[is_free(prior_sigma_catch) * n_catch_series] free_sigma_catch;
  vector<lower=prior_sigma_survey[4],
         upper=prior_sigma_survey[5]>[is_free(prior_sigma_survey) * n_survey_series] free_sigma_survey;

  // These stand for everything else, after a change of variables.
  vector[n_states] raw_states;
}
transformed parameters {
  real sigma_R = scalar_value(free_sigma_R, prior_sigma_R);
  real rho = scalar_value(free_rho, prior_rho);
  real sigma_initial = scalar_value(free_sigma_initial, prior_sigma_initial);
  vector[n_walks] sigma_F = vector_value(free_sigma_F, prior_sigma_F, n_walks);
  real sigma_selectivity = scalar_value(free_sigma_selectivity, prior_sigma_selectivity);
  real sigma_survival = scalar_value(free_sigma_survival, prior_sigma_survival);
  vector[n_catch_series] sigma_catch = vector_value(free_sigma_catch, prior_sigma_catch,
                                                    n_catch_series);
  vector[n_survey_series] sigma_survey = vector_value(free_sigma_survey, prior_sigma_survey,
                                                      n_survey_series);

  // The change of variables gives these, with its Jacobian.
  vector[n_height] free_R_height;
  vector[n_scale] free_ssb_scale;
  vector[n_starts] free_F_initial;
  vector[n_selectivities] free_selectivity;
  vector[Y] log_R;
  vector[A - 1] log_N_initial; // of the older ages, in the first year
  vector[n_steps] log_walk; // after each step
  vector[n_changes] log_change; // in selectivity since the first year, by knot and then by group
  vector[n_errors] survival_error;
  vector[n_survey_series] log_q; // with a flat prior
  real log_jacobian;
  {
    #include sampler/catch_at_age.stan
  }
  real R_height = scalar_value(free_R_height, prior_R_height);
  real ssb_scale = scalar_value(free_ssb_scale, prior_ssb_scale);
  vector[n_walks] F_initial = vector_value(free_F_initial, prior_F_initial, n_walks);
  vector[n_selected] selectivity = vector_value(free_selectivity, prior_selectivity, n_selected);

  // The log prior is saved, for the check of how far the results rest on it.
  real lprior = log_prior(free_R_height, prior_R_height)
                + log_prior(free_ssb_scale, prior_ssb_scale)
                + log_prior(free_sigma_R, prior_sigma_R) + log_prior(free_rho, prior_rho)
                + log_prior(free_sigma_initial, prior_sigma_initial)
                + log_prior(free_F_initial, prior_F_initial)
                + log_prior(free_sigma_F, prior_sigma_F)
                + log_prior(free_selectivity, prior_selectivity)
                + log_prior(free_sigma_selectivity, prior_sigma_selectivity)
                + log_prior(free_sigma_survival, prior_sigma_survival)
                + log_prior(free_sigma_catch, prior_sigma_catch)
                + log_prior(free_sigma_survey, prior_sigma_survey);
}
model {
  // Fishing mortality
  vector[n_walks + n_steps] walks = append_row(log(F_initial), log_walk);
  vector[n_groups + n_changes] knots = append_row(rep_vector(0, n_groups), log_change);
  log_walk ~ normal(walks[step_from], sigma_F[step_walk] .* sqrt(step_years));
  if (n_changes > 0) {
    log_change ~ normal(head(knots, n_changes), sigma_selectivity * sqrt(knot_years));
  }
  vector[Y * A] change = exp((1 - onward) .* knots[last_knot] + onward .* knots[next_knot]);
  vector[Y * A * S] F_unchanged = effort .* exp(walks)[walk] .* append_row(1, selectivity)[selected];
  matrix[Y * A, S] F = to_matrix(F_unchanged, Y * A, S) .* rep_matrix(change, S);

  // Numbers, at the start of each year and of each season
  matrix[Y * A, S] Z = F + M;
  vector[Y * A] Z_year = Z * each_season;
  if (process_error) {
    survival_error ~ normal(0, sigma_survival);
  }
  vector[Y * A] log_N = log_numbers_at_age(
    log_R, log_N_initial, Z_year, process_error ? survival_error : rep_vector(0, (Y - 1) * (A - 1)));
  vector[Y * A * S] log_N_cell = to_vector(rep_matrix(log_N, S) - Z * earlier);

  // Recruitment follows the spawning stock. Fish whose parents the model does not have lie
  // loosely about the curve's height, and what the first year's mortality would leave of it.
  vector[Y * A] spawners = spawning_weight
                           .* exp(log_N - (F .* F_before_spawning) * each_season - M_spawning);
  vector[Y] ssb = to_matrix(spawners, Y, A) * rep_vector(1, A);
  vector[Y - lag] deviation = tail(log_R, Y - lag) - log(R_height)
                              - log_share_of_height(head(ssb, Y - lag) / ssb_scale, curve);
  target += autoregression_lpdf(deviation | rho, sigma_R);
  if (lag > 0) {
    head(log_R, lag) ~ normal(log(R_height), sigma_initial);
  }
  log_N_initial ~ normal(log(R_height) + log_survivorship(to_matrix(Z_year, Y, A)[1]'),
                         sigma_initial);

  // The catches
  vector[Y * A * S] Z_cell = to_vector(Z);
  log_C ~ normal(log_baranov(log_N_cell[catch_cell], to_vector(F)[catch_cell], Z_cell[catch_cell]),
                 sigma_catch[catch_series]);

  // The surveys. The sparse product adds up each value's weighted terms.
  vector[n_terms] alive = exp(log_N_cell[term_cell] - term_timing .* Z_cell[term_cell]);
  vector[n_indices] seen = csr_matrix_times_vector(n_indices, n_terms, term_weight, terms,
                                                   first_term, alive);
  log_I ~ normal(log_q[survey_series] + log(seen),
                 sqrt(known_variance + square(sigma_survey)[survey_series]));

  target += lprior + log_jacobian;
}
