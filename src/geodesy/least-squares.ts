import type { Matrix } from 'ml-matrix';
import { onDemand } from '../common/on-demand.ts';

export const matrices = onDemand<typeof import('ml-matrix')>('ml-matrix');

export interface Observation {
  readonly coefficients: readonly number[];
  readonly value: number;
  readonly weight: number;
}

export interface Adjustment {
  readonly unknowns: readonly number[];
  /** Scaled by the variance that the residuals show. */
  readonly covariance: Matrix;
}

export function leastSquares(observations: readonly Observation[]): Adjustment {
  const { inverse, Matrix } = matrices();
  const design = new Matrix(
    observations.map(({ coefficients, weight }) => coefficients.map((c) => c * Math.sqrt(weight))),
  );
  const values = Matrix.columnVector(observations.map(({ value, weight }) => value * Math.sqrt(weight)));
  const transposed = design.transpose();
  const cofactors = inverse(transposed.mmul(design), true);
  const unknowns = cofactors.mmul(transposed.mmul(values));
  const residuals = design.mmul(unknowns).sub(values).to1DArray();
  const variance =
    residuals.reduce((total, residual) => total + residual ** 2, 0) / Math.max(1, design.rows - design.columns);
  return { unknowns: unknowns.to1DArray(), covariance: cofactors.mul(variance) };
}

export function sigmasOf(covariance: Matrix): number[] {
  return covariance.diag().map((variance) => Math.sqrt(Math.max(0, variance)));
}
