/*
 * Movement between two areas: the fished one ("inside"), and the rest of the stock's range.
 * Whales are a matrix with a row for each length group and a column for each age. Those of every
 * length and age are equally likely to move.
 */

/**
 * The whales that move in, in spring.
 *
 * @param prey Prey index as a share of its highest value, in [0, 1].
 * @param m Share that moves in a year with the highest index, in (0, 1).
 */
matrix spring_migrants(matrix outside, data real prey, real m) {
  return (prey * m) * outside;
}

/**
 * The whales that move out, in autumn.
 *
 * @param m_autumn Share that moves, in (0, 1).
 */
matrix autumn_migrants(matrix inside, real m_autumn) {
  return m_autumn * inside;
}
