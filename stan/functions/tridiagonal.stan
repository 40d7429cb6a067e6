/*
 * Linear algebra whose cost is in proportion to the years, for sampler/production.stan.
 *
 * A recurrence x[t + 1] = added[t + 1] + carried[t] x[t] is solved with running products and sums,
 * which the embedded engine does several times faster than a loop. The products start again every
 * 32 years, so that they cannot underflow.
 */

/** The running products of x. An element that is nearer zero than `least` counts as that far. */
vector signed_products(vector x, real least) {
  vector[rows(x)] magnitude = abs(x);
  // Each negative element turns the sign by half a circle.
  vector[rows(x)] turns = cumulative_sum((magnitude - x) ./ (magnitude + 1e-300));
  return cos(0.5 * pi() * turns) .* exp(cumulative_sum(log(at_least(magnitude, least))));
}

/** The products of `carried` up to each year, from the year before its block. The first is 1. */
vector running_products(vector carried) {
  int T = rows(carried) + 1;
  vector[T] factors = append_row(1, carried);
  vector[T] products;
  for (block in 1 : (T + 31) %/% 32) {
    int from = 32 * block - 31;
    int to = min(32 * block, T);
    vector[to - from + 1] part = factors[from : to];
    products[from : to] = signed_products(part, 1e-9);
  }
  return products;
}

/** The series x, where x[1] = added[1] and x[t + 1] = added[t + 1] + carried[t] x[t]. */
vector recurrence(vector added, vector products) {
  int T = rows(added);
  vector[T] terms = added ./ products;
  vector[T] found;
  real before = 0;
  for (block in 1 : (T + 31) %/% 32) {
    int from = 32 * block - 31;
    int to = min(32 * block, T);
    vector[to - from + 1] part = products[from : to] .* (before + cumulative_sum(terms[from : to]));
    found[from : to] = part;
    before = part[to - from + 1];
  }
  return found;
}

/** The series x, where x[T] = added[T] and x[t] = added[t] + carried[t] x[t + 1]. */
vector recurrence_back(vector added, vector products) {
  int T = rows(added);
  vector[T] terms = added .* products;
  vector[T] sums;
  real after = 0;
  for (back in 1 : (T + 31) %/% 32) {
    int from = 32 * ((T + 31) %/% 32 - back) + 1;
    int to = min(from + 31, T);
    vector[to - from + 1] part
      = reverse(cumulative_sum(reverse(terms[from : to]))) + after * products[to];
    sums[from : to] = part;
    after = part[1];
  }
  return sums ./ products;
}

/**
 * The pivots of a symmetric tridiagonal matrix, as its rows are eliminated from first to last.
 *
 * @param terms Those on the diagonal.
 * @param squares The squares of those beside it.
 */
vector pivots(vector terms, vector squares) {
  vector[rows(squares)] later = tail(terms, rows(squares));
  vector[rows(squares)] found;
  real pivot = terms[1];
  for (t in 1 : rows(squares)) {
    pivot = later[t] - squares[t] / pivot;
    found[t] = pivot;
  }
  return append_row(terms[1], found);
}

/**
 * The sum of the values in each year.
 *
 * @param members Each row has the place of one value in each year, or that after the last for none.
 */
vector yearly_sums(vector values, data array[,] int members) {
  vector[rows(values) + 1] padded = append_row(values, 0);
  vector[size(members[1])] sums = padded[members[1]];
  for (row in 2 : size(members)) {
    sums += padded[members[row]];
  }
  return sums;
}
