/*
 * The Pella-Tomlinson production model, as Kawahara uses it for whales, with or without process
 * error. N is the abundance at the start of a year, C the catch, and z the shape:
 *
 *   N[t + 1] = (N[t] + r N[t] (1 - (N[t] / K)^z) - C[t]) exp(process error)
 *
 * with r = MSYR (z + 1) / z. His case has z = 2.389, so that r = 1.42 MSYR. It has a fixed MSYR,
 * exact catches, no process error, a start at K, and a survey whose q is 1. The rest is ours.
 *
 * "Growth" is whichever of r and MSYR has the prior. "Size" is whichever of K and N_reference, the
 * abundance in a stated year, has it.
 */
functions {
  #include functions/priors.stan
  #include functions/soft_bounds.stan
  #include functions/pella_tomlinson.stan
  #include functions/tridiagonal.stan
  #include functions/stock_reduction.stan
  #include functions/sweeps.stan

  /** The log of a stock at each time of year. Within a year it changes at a steady rate. */
  vector within_year(vector logs, data array[] int year, data array[] int next_year,
                     data vector timing, data int timed) {
    return timed ? (1 - timing) .* logs[year] + timing .* logs[next_year] : logs[year];
  }
}
data {
  int<lower=2> T; // years
  int<lower=0, upper=1> process_error;
  int<lower=0, upper=T> reference; // the year of N_reference, or 0 where size is K
  vector<lower=-1>[2] z_range; // a fixed shape is the first

  // Catches
  vector<lower=0>[T] catch_low, catch_high; // the same where there is one figure
  int<lower=0> n_periods; // with an estimated multiplier
  array[T] int<lower=1, upper=n_periods + 1> period; // the last stands for none
  int<lower=0> n_uncertain; // catches with a cv
  array[n_uncertain] int<lower=1, upper=T> uncertain_year;
  vector<lower=0>[n_uncertain] catch_sd; // on the log scale

  // Abundance indices, and then fishing effort
  int<lower=0> n_indices, n_efforts, n_observed; // the third is the sum of the others
  vector<lower=0>[n_observed] observed;
  array[n_observed] int<lower=1, upper=T> year, next_year;
  vector<lower=0, upper=1>[n_observed] timing; // the share of the year that has gone
  vector<lower=0>[n_observed] known_variance; // on the log scale
  int<lower=0> n_sigmas, n_q; // series may share either
  array[n_observed] int<lower=1, upper=n_sigmas> sigma_of;
  array[n_observed] int<lower=1, upper=n_q + 1> q_of; // the last stands for a known q
  vector[n_observed] log_known_q; // any known catchability, and any creep
  int<lower=0> n_student; // observations with Student-t errors
  array[n_student] int<lower=1, upper=n_observed> student;
  array[n_observed - n_student] int<lower=1, upper=n_observed> gaussian;
  vector<lower=0>[n_student] degrees_of_freedom;

  // What else is known of the stock
  int<lower=0> n_depletions; // years with a prior on N / K
  array[n_depletions] int<lower=1, upper=T> depletion_year;
  real<lower=0> lowest_abundance; // 0 for no floor

  // Priors, as functions/priors.stan describes
  vector[5] prior_growth, prior_size, prior_initial, prior_BMSY_over_K, prior_catch_share;
  vector[5] prior_sigma_process, prior_sigma_index;
  array[n_periods] vector[5] prior_multiplier;
  array[n_q] vector[5] prior_q;
  array[n_depletions] vector[5] prior_depletion;
  array[n_depletions] vector[2] depletion_range; // a little inside each prior's bounds
  int<lower=0, upper=1> growth_is_r;
  array[n_q] int<lower=0, upper=1> has_prior_q; // otherwise log q is flat

  // Read only by sampler/production.stan. These change the speed, and not the posterior.
  int<lower=0, upper=1> sparse;
  int<lower=0> n_recovering;
  vector<lower=0>[n_recovering] to_regain;
  int<lower=1, upper=2> n_modes;
  real raw_cut, recovery_cut;
  int<lower=0> n_main;
  matrix[n_main, n_modes] main_mean, main_sd, main_skew;
  row_vector[n_modes] usual_MSYR, size_mean, size_sd, size_skew, size_edge, K_mean;
  matrix[7, n_modes] size_slopes, size_sd_slopes, K_slopes;
  matrix[9, n_modes] predictor_mean, predictor_scale;
  matrix[T, 9 * n_modes] path_slopes;
  matrix[T, n_modes] size_weight, rough_path, highest_path, damping, catch_damping;
  vector<lower=0>[n_observed] outlier_weight, is_absolute;
  vector[n_q + 1] prior_precision, prior_gradient;
  vector[T] depletion_precision, depletion_gradient;
  matrix[n_q, n_observed] in_q;
  int<lower=1> most_in_year, most_in_year_by_q;
  array[most_in_year, T] int<lower=1> in_year;
  array[n_q, most_in_year_by_q, T] int<lower=1> in_year_by_q;
}
transformed data {
  int n_K = process_error && (reference || is_free(prior_size));
  int n_states = process_error * (T - n_K);
  int n_growth = is_free(prior_growth);
  int n_process = is_free(prior_sigma_process);
  int n_initial = is_free(prior_initial);
  int n_errors = is_free(prior_sigma_index) * n_sigmas;
  vector[n_observed] log_observed = log(observed);
  vector[n_periods] lowest_multiplier = to_vector(prior_multiplier[ : , 4]);
  vector[n_periods] highest_multiplier = to_vector(prior_multiplier[ : , 5]);
  int timed = sum(timing) > 0;
}
parameters {
  // After a change of variables: growth, the two kinds of sigma, and the first year's depletion.
  vector[n_main] raw_main;

  // Each is bounded as its prior is. One that the prior fixes has size 0.
  vector<lower=z_range[1], upper=z_range[2]>[is_free(prior_BMSY_over_K)] free_z;
  vector<lower=prior_catch_share[4],
         upper=prior_catch_share[5]>[is_free(prior_catch_share)] free_catch_share;
  vector<lower=lowest_multiplier, upper=highest_multiplier>[n_periods] free_catch_multiplier;
  vector[n_uncertain] catch_error; // in standard deviations

  // These stand for the size, the catchabilities, the states and the mode, after that change.
  vector[is_free(prior_size)] raw_size;
  vector[n_K] raw_K;
  vector[n_q] raw_q;
  vector[n_states] raw_states;
  vector[1] raw_mode;
}
transformed parameters {
  real z = is_free(prior_BMSY_over_K) ? sum(free_z) : z_range[1];

  // The catch lies one share of the way from each low figure to its high one, times its period's
  // multiplier, times a lognormal error.
  vector[T] C
    = catch_low + scalar_value(free_catch_share, prior_catch_share) * (catch_high - catch_low);
  if (n_periods) {
    C .*= append_row(free_catch_multiplier, 1)[period];
  }
  if (n_uncertain) {
    C[uncertain_year] = C[uncertain_year] .* exp(catch_sd .* catch_error);
  }

  // The change of variables gives the rest, with its Jacobian. With no process error, the N that it
  // gives solves N[t + 1] = N[t] + r N[t] (1 - (N[t] / K)^z) - C[t], from initial_depletion K.
  // depletion_path in functions/stock_reduction.stan writes that recursion out.
  vector[n_growth] free_growth;
  vector[n_process] free_sigma_process;
  vector[n_errors] free_sigma_index;
  vector[n_initial] free_initial;
  vector[is_free(prior_size)] free_size;
  real MSYR; // growth itself, or r z / (z + 1)
  real sigma_process;
  vector[n_sigmas] sigma_index;
  real initial_depletion; // of the first year
  real K;
  vector[n_q] log_q;
  vector[T] log_N;
  vector[n_main] unbounded; // this and the next two are saved for the pilots and the warnings
  vector[n_K] K_error;
  vector[n_modes] in_mode;
  real log_jacobian;
  {
    #include sampler/production.stan
  }

  // The log prior is saved, for the check of how far the results rest on it.
  real lprior = log_prior(free_growth, prior_growth) + log_prior(free_size, prior_size)
                + log_prior(free_initial, prior_initial)
                + log_prior(free_sigma_process, prior_sigma_process)
                + log_prior(free_sigma_index, prior_sigma_index)
                + log_prior(free_catch_share, prior_catch_share);
  if (is_free(prior_BMSY_over_K)) {
    lprior += log_prior([BMSY_over_K(z)]', prior_BMSY_over_K);
    log_jacobian += log(BMSY_over_K_slope(z));
  }
  for (p in 1 : n_periods) {
    lprior += log_prior(free_catch_multiplier[p : p], prior_multiplier[p]);
  }
  for (g in 1 : n_q) {
    if (has_prior_q[g]) {
      lprior += log_prior(exp(log_q[g : g]), prior_q[g]);
      log_jacobian += log_q[g];
    }
  }
  for (d in 1 : n_depletions) {
    lprior += log_soft_prior(exp(log_N[depletion_year[d]]) / K, prior_depletion[d],
                             depletion_range[d]);
  }
}
model {
  // The process: N[t + 1] = N[t] (1 + r (1 - (N[t] / K)^z) - F[t]), times a lognormal error. With
  // no such error it holds exactly, and has no density. log_share_left is the log, kept finite.
  vector[T] F = C .* exp(-log_N);
  if (process_error) {
    vector[T] increase = growth_rates(log_N - log(K), MSYR, z); // r (1 - (N / K)^z)
    log_N[1] ~ normal(log(initial_depletion * K), sigma_process);
    log_N[2 : T] ~ normal(head(log_N + log_share_left(1 + increase - F), T - 1), sigma_process);
  }
  catch_error ~ std_normal();

  // No catch is larger than the stock, and the stock is never below its floor. Both steps are soft,
  // so that the sampler can feel them. The density is halved at F = 1, and 5% short at F = 0.9.
  target += sum(log_step(30 * (1 - F)));
  if (lowest_abundance > 0) {
    target += log_soft_above(min(log_N), log(lowest_abundance));
  }

  // The observations. An index follows q N, and effort follows C / (q N).
  if (n_observed) {
    vector[n_observed] log_stock = within_year(log_N, year, next_year, timing, timed);
    vector[n_observed] log_expected = log_known_q + append_row(log_q, 0)[q_of] + log_stock;
    if (n_efforts) {
      log_expected[n_indices + 1 : n_observed]
        = log(C[tail(year, n_efforts)]) - tail(log_expected, n_efforts);
    }
    vector[n_observed] sigma = sqrt(known_variance + square(sigma_index)[sigma_of]);
    log_observed[gaussian] ~ normal(log_expected[gaussian], sigma[gaussian]);
    log_observed[student] ~ student_t(degrees_of_freedom, log_expected[student], sigma[student]);
  }

  target += lprior + log_jacobian;
}
