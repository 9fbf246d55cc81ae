import { Matrix } from 'ml-matrix';
import { rounded } from '../../common/text.ts';
import { add, type Ecef, ORIGIN, RADIANS_PER_ARCSEC, scale, subtract, triple } from '../../geodesy/coordinates.ts';
import { leastSquares, sigmasOf } from '../least-squares.ts';
import type { Survey } from '../survey.ts';
import { type Estimate, landing, type Model } from './model.ts';

/** Each rounding is worth well under 0.1 mm at the Earth's surface. */
const UNKNOWNS = [
  ...['X', 'Y', 'Z'].map((axis) => ({ name: `translation ${axis}`, unit: 'm', decimals: 5 })),
  ...['X', 'Y', 'Z'].map((axis) => ({ name: `rotation ${axis}`, unit: 'arcsec', decimals: 7 })),
  { name: 'scale', unit: 'ppm', decimals: 6 },
];

export const helmertModel: Model = {
  name: 'helmert',
  fewestPoints: 4,
  axes: ['east', 'north', 'up'],
  estimate: estimateHelmert,
};

/**
 * X' − X = T + s·X + (1 + s)·K·X is linear in T, s and (1 + s) times the rotations. It is solved about the centroid,
 * where the unknowns are nearly independent, and then carried to the Earth's centre.
 */
export function estimateHelmert(survey: Survey): Estimate {
  const { points } = survey;
  const centroid = scale(
    points.reduce((total, { source }) => add(total, source.ecef), ORIGIN),
    1 / points.length,
  );
  const { unknowns, covariance } = leastSquares(
    points.flatMap(({ source, target, weight }) => {
      const difference = triple(subtract(target.ecef, source.ecef));
      return effectsAt(subtract(source.ecef, centroid)).map((coefficients, axis) => ({
        coefficients,
        value: difference[axis] as number,
        weight,
      }));
    }),
  );
  const toCentre = new Matrix([...effectsAt(scale(centroid, -1)), ...Matrix.eye(7).to2DArray().slice(3)]);
  const solved = toCentre.mmul(Matrix.columnVector([...unknowns])).to1DArray();
  const sigmas = sigmasOf(toCentre.mmul(covariance).mmul(toCentre.transpose()));
  const factor = 1 + (solved[6] as number) * 1e-6;
  const parameters = UNKNOWNS.map(({ name, unit, decimals }, index) => ({
    name,
    unit,
    value: rounded((solved[index] as number) / (unit === 'arcsec' ? factor : 1), decimals),
    sigma: sigmas[index],
  }));
  const [tx, ty, tz, rx, ry, rz, scalePpm] = parameters.map(({ value }) => value);
  return {
    steps: [
      {
        helmert: {
          convention: 'coordinate-frame',
          translation: [tx, ty, tz],
          rotation: [rx, ry, rz],
          scale: scalePpm,
          ...landing(survey),
        },
      },
    ],
    parameters,
    note: 'From source to target, in the coordinate-frame convention and the linear form.',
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
