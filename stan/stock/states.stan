  // The states, which the program's dynamics fill in year by year.
  vector[T] adult_numbers;
  vector[T] adult_biomass;
  vector[T] juvenile_numbers;
  vector[T] F_adult = rates_by_year(F_adult_period, adult_period);
  vector[T] F_juvenile = rates_by_year(F_juvenile_period, juvenile_period);
  vector[T] adult_error; // in standard deviations
  vector[T] juvenile_error;
  real log_guide_slope;
