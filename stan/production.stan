/*
 * The Pella-Tomlinson production model, as Kawahara uses it for whales, with or without process
 * error. N is the abundance at the start of a year, and z the shape:
 *
 *   N[t + 1] = (N[t] + r N[t] (1 - (N[t] / K)^z) - catch[t]) exp(process error)
 *
 * with r = MSYR (z + 1) / z. His case has z = 2.389, so that r = 1.42 MSYR. It has a fixed MSYR, no
 * process error, a start at K, and a survey whose q is 1. Here a survey sees N at the year's start.
 *
 * "Growth" is whichever of r and MSYR has the prior. "Size" is whichever of K and N_reference, the
 * abundance in a stated year, has it.
 */
functions {
  #include functions/priors.stan
  #include functions/pella_tomlinson.stan
  #include functions/stock_reduction.stan
  #include functions/production_density.stan
}
data {
  int<lower=2> T; // years
  vector<lower=0>[T] catches;
  real<lower=-1> z;
  int<lower=0, upper=1> process_error;
  int<lower=0, upper=T> reference; // the year of N_reference, or 0 where size is K

  // Abundance indices
  int<lower=1> n_series;
  int<lower=1> n_indices;
  vector<lower=0>[n_indices] I;
  vector<lower=0>[n_indices] known_variance; // on the log scale
  array[n_indices] int<lower=1, upper=T> year;
  array[n_indices] int<lower=1, upper=n_series> series;
  array[n_series + 1] int<lower=1> first_index; // of each series, for they lie end to end
  array[n_series] int<lower=0, upper=1> is_absolute; // 1 where q is 1

  // Priors, as functions/priors.stan describes
  vector[5] prior_growth, prior_size, prior_initial, prior_sigma_process, prior_sigma_index;
  real<lower=0> MSYR_per_growth; // 1 where growth is MSYR

  // Read only by sampler/production.stan. These change the speed, and not the posterior.
  int<lower=2, upper=T> anchor;
  vector[T] rough_path;
  int<lower=1> newton_steps;
  int<lower=0, upper=T> n_states; // T with process error, and 0 without
  matrix[n_states, n_states] basis;
  matrix[n_states, 16] process_precision, process_gradient;
  vector<lower=0>[n_states] index_precision, least_precision;
  matrix[n_states, 2] index_gradient;
  matrix[n_states, 4] gap;
  vector[2] size_prior, size_line;
}
transformed data {
  int n_sigmas = is_free(prior_sigma_index) * n_series;
  int n_free = n_states + n_sigmas + is_free(prior_growth) + is_free(prior_size)
               + is_free(prior_initial);
  vector[n_indices] log_I = log(I);
}
parameters {
  // Each is bounded as its prior is. One that the prior fixes has size 0.
  vector<lower=prior_growth[4], upper=prior_growth[5]>[is_free(prior_growth)] free_growth;
  vector<lower=prior_initial[4], upper=prior_initial[5]>[is_free(prior_initial)] free_initial;
  vector<lower=prior_sigma_process[4],
         upper=prior_sigma_process[5]>[is_free(prior_sigma_process)] free_sigma_process;
  vector<lower=prior_sigma_index[4], upper=prior_sigma_index[5]>[n_sigmas] free_sigma_index;

  // These stand for the size and the states, after a change of variables.
  vector[is_free(prior_size)] raw_size;
  vector[n_states] raw_states;
  vector[n_free == 0] idle; // Stan needs a parameter, even where the priors fix everything
}
transformed parameters {
  real MSYR = MSYR_per_growth * scalar_value(free_growth, prior_growth);
  real initial_depletion = scalar_value(free_initial, prior_initial); // of the first year
  real sigma_process = scalar_value(free_sigma_process, prior_sigma_process);
  vector[n_series] sigma_index = vector_value(free_sigma_index, prior_sigma_index, n_series);

  // The change of variables gives the rest, with its Jacobian. With no process error, the N that it
  // gives is the solution of the equation above.
  vector[is_free(prior_size)] free_size;
  real K;
  vector[T] log_N;
  real log_jacobian;
  {
    #include sampler/production.stan
  }

  // The log prior is saved, for the check of how far the results rest on it.
  real lprior = log_prior(free_growth, prior_growth) + log_prior(free_size, prior_size)
                + log_prior(free_initial, prior_initial)
                + log_prior(free_sigma_process, prior_sigma_process)
                + log_prior(free_sigma_index, prior_sigma_index);
}
model {
  // The process: N[t + 1] = N[t] (1 + r (1 - (N[t] / K)^z) - F[t]), times a lognormal error. With
  // no such error it holds exactly, and has no density. log_share_left is the log, down to 1%.
  vector[T] F = catches .* exp(-log_N);
  if (process_error) {
    vector[T] increase = growth_rates(log_N - log(K), MSYR, z); // r (1 - (N / K)^z)
    log_N[1] ~ normal(log(initial_depletion * K), sigma_process);
    log_N[2 : T] ~ normal(head(log_N + log_share_left(1 + increase - F), T - 1), sigma_process);
  }
  // An addition: no catch is larger than the stock. The step is soft, so that the sampler can feel
  // it: the density is halved at F = 1, and within 5% of whole at F = 0.9.
  target += sum(log_inv_logit(30 * (1 - F)));

  // The observations: I ~ lognormal(log(q N), sd). An unknown q has a flat prior on its log, and
  // is integrated out.
  vector[n_indices] log_ratio = log_I - log_N[year];
  vector[n_indices] precision = inv(known_variance + square(sigma_index)[series]);
  for (s in 1 : n_series) {
    int from = first_index[s];
    int to = first_index[s + 1] - 1;
    target += series_log_likelihood(log_ratio[from : to], precision[from : to], is_absolute[s]);
  }

  target += lprior + log_jacobian;
}
