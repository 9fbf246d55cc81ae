import { rounded } from '../../common/text.ts';
import { subtract, triple } from '../../geodesy/coordinates.ts';
import { sum } from '../statistics.ts';
import type { Survey } from '../survey.ts';
import { type Estimate, landing, type Model } from './model.ts';

const AXES = ['x', 'y', 'z'] as const;
/** Below the resolution of RTCM, nothing is an outlier. */
const NEGLIGIBLE_M = 0.0001;

/** The mean difference. A component beyond 3σ is left out of its mean, in one pass; the point's other two stay. */
export const translationModel: Model = {
  name: 'translation',
  fewestPoints: 1,
  axes: ['east', 'north', 'up'],
  estimate,
};

function estimate(survey: Survey): Estimate {
  const differences = survey.points.map(({ id, source, target, weight }) => ({
    id,
    weight,
    ...subtract(target.ecef, source.ecef),
  }));
  const components = AXES.map((axis) => {
    const meanOf = (rows: typeof differences): number =>
      sum(rows.map((row) => row[axis] * row.weight)) / sum(rows.map((row) => row.weight));
    /** Of a point of weight 1. */
    const sigmaOf = (rows: typeof differences): number => {
      const centre = meanOf(rows);
      return Math.sqrt(sum(rows.map((row) => row.weight * (row[axis] - centre) ** 2)) / Math.max(1, rows.length - 1));
    };
    const [firstMean, firstSigma] = [meanOf(differences), sigmaOf(differences)];
    const limitFor = (weight: number): number => Math.max((3 * firstSigma) / Math.sqrt(weight), NEGLIGIBLE_M);
    const { kept, leftOut } = partition(differences, (row) => Math.abs(row[axis] - firstMean) <= limitFor(row.weight));
    const value = rounded(meanOf(kept), 4);
    return {
      parameter: {
        name: `translation ${axis.toUpperCase()}`,
        value,
        unit: 'm',
        sigma: kept.length < 2 ? undefined : sigmaOf(kept) / Math.sqrt(sum(kept.map((row) => row.weight))),
      },
      outliers: leftOut.map((row) => ({ id: row.id, axis, residualM: row[axis] - value, isLeftOut: true })),
    };
  });
  const stations = differences.map((row) => [row.id.toUpperCase(), triple(row).map((value) => rounded(value, 4))]);
  const [x, y, z] = components.map(({ parameter }) => parameter.value);
  return {
    steps: [{ translation: { xyz: [x, y, z], ...landing(survey), stations: Object.fromEntries(stations) } }],
    parameters: components.map(({ parameter }) => parameter),
    note: 'The translation is target minus source: it is added to what the caster broadcasts.',
    outliers: components.flatMap(({ outliers }) => outliers),
  };
}

function partition<Row>(rows: readonly Row[], keeps: (row: Row) => boolean): { kept: Row[]; leftOut: Row[] } {
  return { kept: rows.filter(keeps), leftOut: rows.filter((row) => !keeps(row)) };
}
