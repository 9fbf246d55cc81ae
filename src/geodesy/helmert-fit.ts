import { add, dot, type Ecef, ecef, ORIGIN, RADIANS_PER_ARCSEC, scale, subtract, type Triple } from './coordinates.ts';
import { leastSquares, matrices, sigmasOf } from './least-squares.ts';

export interface Pair {
  readonly source: Ecef;
  readonly target: Ecef;
  /** Three directions at right angles, and how much a miss along each one counts. */
  readonly axes: readonly { readonly direction: Ecef; readonly weight: number }[];
}

/**
 * Three translations in metres, three coordinate-frame rotations in arc seconds, and the scale in parts per million.
 */
export interface SevenParameters {
  readonly values: readonly number[];
  readonly sigmas: readonly number[];
}

/**
 * X' − X = T + s·X + (1 + s)·K·X is linear in T, s and (1 + s) times the rotations. It is solved about the centroid,
 * where the unknowns are nearly independent, and then carried to the Earth's centre.
 */
export function fitHelmert(pairs: readonly Pair[]): SevenParameters {
  const { Matrix } = matrices();
  const centroid = scale(
    pairs.reduce((total, { source }) => add(total, source), ORIGIN),
    1 / pairs.length,
  );
  const { unknowns, covariance } = leastSquares(
    pairs.flatMap(({ source, target, axes }) => {
      const effects = new Matrix(effectsAt(subtract(source, centroid))).transpose().to2DArray() as unknown as Triple[];
      return axes.map(({ direction, weight }) => ({
        coefficients: effects.map((effect) => dot(ecef(effect), direction)),
        value: dot(subtract(target, source), direction),
        weight,
      }));
    }),
  );
  const toCentre = new Matrix([...effectsAt(scale(centroid, -1)), ...Matrix.eye(7).to2DArray().slice(3)]);
  const solved = toCentre.mmul(Matrix.columnVector([...unknowns])).to1DArray();
  const factor = 1 + (solved[6] as number) * 1e-6;
  return {
    values: solved.map((value, index) => (index >= 3 && index < 6 ? value / factor : value)),
    sigmas: sigmasOf(toCentre.mmul(covariance).mmul(toCentre.transpose())),
  };
}

/** How X, Y and Z at a point change with each unknown, in metres, arc seconds and parts per million. */
function effectsAt(point: Ecef): number[][] {
  const turn = scale(point, RADIANS_PER_ARCSEC);
  const stretch = scale(point, 1e-6);
  return [
    [1, 0, 0, 0, -turn.z, turn.y, stretch.x],
    [0, 1, 0, turn.z, 0, -turn.x, stretch.y],
    [0, 0, 1, -turn.y, turn.x, 0, stretch.z],
  ];
}
