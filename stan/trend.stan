/*
 * The state-space model of "An Assessment of Plausibility of Sub-Stock Scenarios on Western North
 * Pacific Minke Whales Using the Historical CPUE series".
 *
 * N is abundance, and 1 in the first year: the paper's prior on it only rescales q. A group of
 * series shares a catchability, as those of one of the paper's periods do.
 */
functions {
  #include functions/priors.stan
  #include functions/random_walk.stan
  #include functions/trend.stan
}
data {
  int<lower=2> T; // years from the first to the last
  int<lower=2> Y; // years with data
  array[Y] int<lower=1, upper=T> year; // rising
  int<lower=1> S; // series
  int<lower=1> G; // groups of series
  matrix<lower=0, upper=1>[S, G] membership;

  int<lower=1> n_indices;
  vector[n_indices] log_I;
  vector<lower=0>[n_indices] known_variance; // on the log scale
  array[n_indices] int<lower=1, upper=Y> row; // its year's place in `year`
  array[n_indices] int<lower=1, upper=S> series;
  array[n_indices] int<lower=1, upper=G> group;
  real<lower=0> power; // 1 in the paper's base case, and 0.5 in its trial NP

  // Priors, as functions/priors.stan describes. Each log q has a flat one. The paper's are
  //   lambda_bar ~ normal(0, 1000)    1 / tau^2, 1 / nu^2 ~ gamma(0.001, 0.001)
  //   log q ~ uniform(-20, 20), whose bounds are left out here
  vector[5] prior_lambda, prior_tau, prior_sigma_index;

  // Read only by the sampler: the same indices as tables by year and series.
  int<lower=0, upper=1> integrate_lambda; // possible where its prior is a whole normal
  matrix<lower=0, upper=1>[Y, S] seen;
  matrix[Y, S] log_index; // 0 where not seen
  matrix<lower=0>[Y, S] index_variance; // 1 where not seen
}
transformed data {
  vector[Y] elapsed = to_vector(year) - 1;
  vector[Y] gap = elapsed - append_row(0, head(elapsed, Y - 1)); // since the last year with data
  int n_steps = year[1] == 1 ? Y - 1 : Y;
  vector[n_steps] step_years = tail(gap, n_steps);
  vector[n_steps] root_years = sqrt(step_years);
  int process_error = is_free(prior_tau) || prior_tau[2] > 0;
}
parameters {
  // Each is bounded as its prior is. One that the prior fixes has size 0.
  vector<lower=prior_lambda[4],
         upper=prior_lambda[5]>[is_free(prior_lambda) - integrate_lambda] free_lambda;
  vector<lower=prior_tau[4], upper=prior_tau[5]>[is_free(prior_tau)] free_tau;
  vector<lower=prior_sigma_index[4],
         upper=prior_sigma_index[5]>[S * is_free(prior_sigma_index)] free_sigma_index;
}
transformed parameters {
  real tau = scalar_value(free_tau, prior_tau);
  vector[S] sigma_index = vector_value(free_sigma_index, prior_sigma_index, S); // the paper's nu
}
model {
  // Given the variances, lambda_bar, log q and lambda_t are jointly normal, and integrated out.
  // The integral is exactly the density at their mean, times a determinant. So here each of the
  // three stands at that mean, which the included file gives, with the determinant.
  real lambda_bar;
  vector[G] log_q_hat;
  vector[Y] lambda_t; // added up over the years since the last one with data
  real log_determinant;
  vector[S] nu_squared = square(sigma_index);
  {
    #include sampler/trend.stan
  }

  // The state equation: N[t + 1] = N[t] exp(lambda_t), with lambda_t ~ normal(lambda_bar, tau)
  vector[Y] log_N = cumulative_sum(lambda_t);
  if (process_error) {
    target += normal_lpdf(tail(lambda_t, n_steps) | lambda_bar * step_years, tau * root_years);
  }

  // The observation equation: I = q N^power exp(error), with error ~ normal(0, nu)
  log_I ~ normal(log_q_hat[group] + power * log_N[row], sqrt(known_variance + nu_squared[series]));

  target += log_prior([lambda_bar]', prior_lambda) + log_prior(free_tau, prior_tau)
            + log_prior(free_sigma_index, prior_sigma_index) + log_determinant;
}
generated quantities {
  // An exact draw of what was integrated out.
  real lambda; // lambda_bar
  vector[G] log_q;
  vector[T] log_abundance;
  {
    vector[1 + G + T] drawn = trend_given_variances_rng(
      seen ./ (index_variance + rep_matrix(square(sigma_index)', Y)), log_index, membership, year,
      T, power, tau, integrate_lambda ? prior_lambda[2] : scalar_value(free_lambda, prior_lambda),
      integrate_lambda ? prior_lambda[3] : 0);
    lambda = drawn[1];
    log_q = segment(drawn, 2, G);
    log_abundance = tail(drawn, T);
  }
  real depletion = exp(log_abundance[T]); // the paper's D, which is N[T] / N[1]
  real lprior = log_prior([lambda]', prior_lambda) + log_prior(free_tau, prior_tau)
                + log_prior(free_sigma_index, prior_sigma_index);
}
