  // The data that delay_difference.stan and predation.stan share.
  int<lower=1> T; // years

  // Catches. Under annual fishing a stage has one period, whose rate is the typical one.
  int<lower=0, upper=1> annual;
  vector<lower=0>[T] adult_catch;
  vector<lower=0>[T] juvenile_catch;
  int<lower=0> n_adult_periods;
  int<lower=0> n_juvenile_periods;
  array[T] int<lower=0, upper=n_adult_periods> adult_period; // 0 in a year with no catch
  array[T] int<lower=0, upper=n_juvenile_periods> juvenile_period;
  int<lower=0> n_adult_catches;
  int<lower=0> n_juvenile_catches;
  array[n_adult_catches] int<lower=1, upper=T> adult_catch_year; // the years with a catch
  array[n_juvenile_catches] int<lower=1, upper=T> juvenile_catch_year;
  real<lower=0> catch_variance; // known, on the log scale

  // Indices
  int<lower=1> n_indices;
  int<lower=1> n_series;
  int<lower=1> n_sigmas; // 1 or n_series
  vector<lower=0>[n_indices] index;
  vector<lower=0>[n_indices] index_variance; // known, on the log scale
  array[n_indices] int<lower=1, upper=2 * T> index_biomass; // adults' years, then juveniles'
  array[n_indices] int<lower=1, upper=n_series> index_series;
  array[n_indices] int<lower=1, upper=n_sigmas> index_sigma;

  // Ages: counts of ages 0, 1 and 2+ in a survey, or age 1 over age 2+ in the catch
  int<lower=0, upper=1> printed_age_equation;
  int<lower=0> n_surveys;
  array[n_surveys] int<lower=1, upper=T> survey_year;
  matrix<lower=0>[n_surveys, 3] survey_counts;
  int<lower=0> n_ratios;
  array[n_ratios] int<lower=1, upper=T> ratio_year;
  vector<lower=0>[n_ratios] age_ratio;

  // What the weights say of w0, w1, alpha + rho * central_weight, and rho. These four estimates
  // are independent, which keeps the strong correlation of alpha with rho.
  vector[4] growth_estimate;
  vector<lower=0>[4] growth_precision; // 0 where they say nothing
  real central_weight;

  // Priors, as functions/priors.stan describes
  vector[5] prior_S_A;
  vector[5] prior_theta;
  vector[5] prior_r;
  vector[5] prior_K_A;
  vector[5] prior_w0;
  vector[5] prior_w1;
  vector[5] prior_alpha;
  vector[5] prior_rho;
  vector[5] prior_q;
  vector[5] prior_F_adult;
  vector[5] prior_F_juvenile;
  vector[5] prior_sigma_F_adult;
  vector[5] prior_sigma_F_juvenile;
  vector[5] prior_start_adult;
  vector[5] prior_start_juvenile;
  vector[5] prior_sigma_adult;
  vector[5] prior_sigma_juvenile;
  vector[5] prior_sigma_index;
  vector[5] prior_sigma_catch;
  vector[5] prior_sigma_ages;

  // Guides, as functions/guides.stan describes. Each is linear in the `leads`: a constant, the
  // logs of some main parameters, and the log fishing rates.
  real K_A_guide;
  vector[n_adult_periods] F_adult_guide;
  vector[n_adult_periods] S_A_guide;
  matrix[n_juvenile_periods, 5 + n_adult_periods] F_juvenile_guide;
  matrix[T, 5 + n_adult_periods + n_juvenile_periods] adult_guide;
  matrix[T, 5 + n_adult_periods + n_juvenile_periods] juvenile_guide;
  vector<lower=0>[T] adult_guide_weight;
  vector<lower=0>[T] juvenile_guide_weight;
  matrix[n_series, n_indices] series_mean; // averages the indices of each series
  int<lower=0> n_main;
  int<lower=0> n_leaders;
  matrix[n_main, n_leaders + n_main] coupling; // 0 from each distance's own column onwards
