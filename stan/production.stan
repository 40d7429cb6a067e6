/*
 * The Pella-Tomlinson production model, with or without process error:
 *
 *   N[t + 1] = (N[t] + r N[t] (1 - (N[t] / K)^z) - catch[t]) exp(process error)
 *   log index ~ normal(log(q N[t]), sqrt(log(1 + cv^2) + sigma_index^2))
 *
 * "Growth" is r or MSYR, and "size" is K or N_reference: whichever has the prior. The transformed
 * parameters only change variables, for the sampler's sake. The model block is the model.
 */
functions {
  #include functions/priors.stan
  #include functions/pella_tomlinson.stan
  #include functions/stock_reduction.stan
  #include functions/production_density.stan
}
data {
  int<lower=2> n_years;
  vector<lower=0>[n_years] catches;
  real<lower=-1> shape;
  int<lower=0, upper=1> process_error;
  int<lower=0, upper=n_years> reference; // the year of N_reference, or 0 where size is K

  int<lower=1> n_series;
  int<lower=1> n_obs; // sorted by series
  array[n_series] int<lower=1, upper=n_obs> first_obs;
  array[n_series] int<lower=1, upper=n_obs> last_obs;
  array[n_series] int<lower=0, upper=1> is_absolute;
  array[n_obs] int<lower=1, upper=n_series> series;
  array[n_obs] int<lower=1, upper=n_years> year;
  vector[n_obs] log_index;
  vector<lower=0>[n_obs] known_variance;

  real<lower=0> MSYR_per_growth;
  vector[5] prior_growth;
  vector[5] prior_size;
  vector[5] prior_initial;
  vector[5] prior_sigma_process;
  vector[5] prior_sigma_index;

  // A sketch of the posterior, which sandlance/models/production/guide.py makes and explains.
  // Its values change the speed of sampling, and not the posterior.
  int<lower=2, upper=n_years> guide_year;
  vector[n_years] guide_path;
  int<lower=1> guide_steps;
  int<lower=0, upper=n_years> n_states; // n_years with process error, and 0 without
  matrix[n_states, n_states] guide_basis;
  matrix[n_states, 16] guide_process_precision;
  matrix[n_states, 16] guide_process_pull;
  vector<lower=0>[n_states] guide_index_precision;
  matrix[n_states, 2] guide_index_pull;
  vector<lower=0>[n_states] guide_least_precision;
  matrix[n_states, 4] guide_gap;
  vector[2] guide_size_prior;
  vector[2] guide_size_line;
}
transformed data {
  int n_growth = is_free(prior_growth);
  int n_size = is_free(prior_size);
  int n_initial = is_free(prior_initial);
  int n_process = is_free(prior_sigma_process);
  int n_sigmas = is_free(prior_sigma_index) * n_series;
  int n_idle = n_states + n_growth + n_size + n_initial + n_sigmas == 0;
  vector[n_years - 1] earlier_catches = head(catches, n_years - 1);
  vector[guide_year - 1] guide_catches = head(catches, guide_year - 1);
}
parameters {
  vector<lower=prior_growth[4], upper=prior_growth[5]>[n_growth] free_growth;
  vector<lower=prior_initial[4], upper=prior_initial[5]>[n_initial] free_initial;
  vector<lower=prior_sigma_process[4], upper=prior_sigma_process[5]>[n_process] free_sigma_process;
  vector<lower=prior_sigma_index[4], upper=prior_sigma_index[5]>[n_sigmas] free_sigma_index;
  vector[n_size] raw_size;
  vector[n_states] raw_states;
  vector[n_idle] idle; // Stan needs a parameter, even where the priors fix everything
}
transformed parameters {
  real MSYR = MSYR_per_growth * scalar_value(free_growth, prior_growth);
  real initial = scalar_value(free_initial, prior_initial);
  real sigma_process = scalar_value(free_sigma_process, prior_sigma_process);
  vector[n_series] sigma_index = vector_value(free_sigma_index, prior_sigma_index, n_series);
  vector[n_size] free_size;
  vector[n_years] log_depletion;
  real log_jacobian;

  if (process_error) {
    // Size given the other parameters, and then the states given size, are each measured from
    // their approximate mean, in units of their approximate sd. That takes out the funnels.
    real index_precision = sum(inv(known_variance + square(sigma_index)[series]));
    vector[n_years] information = index_precision * guide_index_precision;
    vector[2] likely = likely_size(guide_gap * [1, MSYR, 0, log(initial)]', guide_gap[ : , 3],
                                   information ./ (1 + square(sigma_process) * information),
                                   guide_size_prior);
    vector[n_size] unbounded = guide_size_line[1]
                               + guide_size_line[2] * (likely[1] + likely[2] * raw_size);
    free_size = into_bounds(unbounded, prior_size);

    real scale = scalar_value(free_size, prior_size);
    vector[4] terms = [1, MSYR, 1 / scale, log(initial)]' / sigma_process;
    vector[16] pairs = to_vector(terms * terms');
    vector[n_years] spread = inv_sqrt(guide_process_precision * pairs + information
                                      + guide_least_precision);
    vector[n_years] pull = guide_process_pull * pairs
                           + guide_index_pull * (index_precision * [1, log(scale)]');
    log_depletion = guide_path + guide_basis * (spread .* (raw_states + spread .* pull));
    log_jacobian = n_size * log(likely[2]) + into_bounds_log_slope(unbounded, prior_size)
                   + sum(log(spread));
  } else if (reference) {
    free_size = into_bounds(raw_size, prior_size);
    log_depletion = head(path_through(scalar_value(free_size, prior_size), reference, initial, MSYR,
                                      shape, earlier_catches, guide_path, guide_steps), n_years);
    log_jacobian = into_bounds_log_slope(raw_size, prior_size);
  } else if (n_size) {
    // A K that barely survives the catches lies beside one that does not. The abundance that the
    // catches leave is sampled in its place, so that none can fail.
    vector[2] left = abundance_left(raw_size[1], prior_size, initial, MSYR, shape, guide_catches);
    vector[n_years + 2] found = path_through(left[1], guide_year, initial, MSYR, shape,
                                             earlier_catches, guide_path, guide_steps);
    log_depletion = head(found, n_years);
    free_size[1] = exp(found[n_years + 1]);
    log_jacobian = left[2] - log_depletion[guide_year] - log(found[n_years + 2]);
  } else {
    log_depletion = log(depletion_path(prior_size[2], initial, MSYR, shape, earlier_catches));
    log_jacobian = 0;
  }

  real K = scalar_value(free_size, prior_size)
           * (reference ? exp(-log_depletion[max(reference, 1)]) : 1);
  real lprior = log_prior(free_growth, prior_growth) + log_prior(free_size, prior_size)
                + log_prior(free_initial, prior_initial)
                + log_prior(free_sigma_process, prior_sigma_process)
                + log_prior(free_sigma_index, prior_sigma_index);
}
model {
  target += lprior + log_jacobian;
  idle ~ std_normal();

  vector[n_years] log_abundance = log(K) + log_depletion;
  vector[n_years] fishing = catches .* exp(-log_abundance);
  // A catch cannot be larger than the stock. The step is soft, so that the sampler can feel it.
  target += sum(log_inv_logit(30 * (1 - fishing)));
  if (process_error) {
    vector[n_years] rate = growth_rates(log_depletion, MSYR, shape);
    vector[n_years] share = 1 + rate - fishing; // what is left of each year's abundance
    vector[n_years - 1] expected = head(log_depletion + log_share_left(share), n_years - 1);
    target += normal_lpdf(log_depletion | append_row(log(initial), expected), sigma_process);
    if (reference > 1) {
      // The prior is on N_reference and the process errors, and K follows from them.
      target += log(abs(elasticity_to_K(head(rate, reference - 1), head(share, reference - 1),
                                        MSYR, shape)));
    }
  }

  vector[n_obs] miss = log_index - log_abundance[year];
  vector[n_obs] precision = inv(known_variance + square(sigma_index)[series]);
  for (s in 1 : n_series) {
    target += series_log_likelihood(miss[first_obs[s] : last_obs[s]],
                                    precision[first_obs[s] : last_obs[s]], is_absolute[s]);
  }
}
