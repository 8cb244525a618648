"""C̃, the smoothed local contrast of Pierre et al. (2016), and the descents along its gradient.

`polynomials` and `measure` give C̃ and its gradient, and `descent` says what a step is. Steps are taken on every pixel
(`pixel_descent`) or, where that is accurate, on a grid (`grid_descent`, with its loops in `nodes`). `ratio` chooses
the steps that raise C̃ by a given factor.
"""
