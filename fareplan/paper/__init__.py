"""The paper's model: parameters, coefficients, solvers, the checker and the assessment."""
