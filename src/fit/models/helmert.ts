import { rounded } from '../../common/text.ts';
import { ecef } from '../../geodesy/coordinates.ts';
import { fitHelmert } from '../../geodesy/helmert-fit.ts';
import type { Survey } from '../survey.ts';
import { type Estimate, landing, type Model } from './model.ts';

/** Each rounding is worth well under 0.1 mm at the Earth's surface. */
const UNKNOWNS = [
  ...['X', 'Y', 'Z'].map((axis) => ({ name: `translation ${axis}`, unit: 'm', decimals: 5 })),
  ...['X', 'Y', 'Z'].map((axis) => ({ name: `rotation ${axis}`, unit: 'arcsec', decimals: 7 })),
  { name: 'scale', unit: 'ppm', decimals: 6 },
];

const AXES = [ecef([1, 0, 0]), ecef([0, 1, 0]), ecef([0, 0, 1])];

export const helmertModel: Model = {
  name: 'helmert',
  fewestPoints: 4,
  axes: ['east', 'north', 'up'],
  estimate: estimateHelmert,
};

export function estimateHelmert(survey: Survey): Estimate {
  const { values, sigmas } = fitHelmert(
    survey.points.map(({ source, target, weight }) => ({
      source: source.ecef,
      target: target.ecef,
      axes: AXES.map((direction) => ({ direction, weight })),
    })),
  );
  const parameters = UNKNOWNS.map(({ name, unit, decimals }, index) => ({
    name,
    unit,
    value: rounded(values[index] as number, decimals),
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
