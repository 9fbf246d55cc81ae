// How far a model misses: on its own points, and on points that it has not seen.
import type { Enu } from '../geodesy/coordinates.ts';
import { offsetBetween } from '../geodesy/horizon.ts';
import { type Axis, type Estimate, type FitSettings, type Model, predictorOf } from './models/model.ts';
import { sitesOf } from './sites.ts';
import { largest, rootMeanSquare } from './statistics.ts';
import type { IdenticalPoint, Survey } from './survey.ts';

/** The listed target position minus the computed one. */
export interface Miss extends Enu {
  readonly point: IdenticalPoint;
}

export interface Accuracy {
  readonly points: number;
  /** The root mean square on each axis. */
  readonly sigmaM: Partial<Record<Axis, number>>;
  /** On each axis, the share of points within 1σ, 2σ and 3σ. */
  readonly within: Partial<Record<Axis, readonly number[]>>;
  /** Three times the σ of the axes together (east and north, or else up), and the share of points inside it. */
  readonly radius3SigmaM: number;
  readonly withinRadius: number;
  readonly largestM: number;
}

const LEAVE_ONE_OUT_UP_TO = 30;
const FOLDS = 5;
/** With fewer, leaving one out would leave too little for seven parameters. */
const FEWEST_SITES = 4;

export function along(miss: Enu, axis: Axis): number {
  return miss[`${axis}M`];
}

/** Points outside the estimate's grid have no miss. */
export async function missesOf(estimate: Estimate, survey: Survey): Promise<Miss[]> {
  const predict = await predictorOf(estimate, survey);
  return survey.points.flatMap((point) => {
    const computed = predict(point);
    if (!computed) return [];
    // Apart, so that tens of metres between two kinds of height do not leak into east and north.
    const { heightM } = point.target.geodetic;
    const offset = offsetBetween({ ...computed, heightM }, point.target.geodetic, survey.target.ellipsoid);
    return [{ ...offset, upM: heightM - computed.heightM, point }];
  });
}

/** Sites are dealt out from west to east, so that every fold covers the whole area whatever order the lists were in. */
export function foldsOf({ points }: Survey): IdenticalPoint[][] {
  const grouped = sitesOf(points);
  const sites = grouped.length >= FEWEST_SITES ? grouped : points.map((point) => [point]);
  const count = sites.length <= LEAVE_ONE_OUT_UP_TO ? sites.length : FOLDS;
  return Array.from({ length: count }, (_, fold) => sites.filter((_, index) => index % count === fold).flat());
}

export function describeFolds({ length }: readonly unknown[], { points }: Survey): string {
  return `${length === points.length ? 'leave-one-out' : `${length}-fold`} cross-validation`;
}

/** Each point's miss under an estimate made without its fold, grid and variogram included. */
export async function crossValidate(
  model: Model,
  survey: Survey,
  folds: readonly IdenticalPoint[][],
  settings: FitSettings,
): Promise<Miss[]> {
  let misses: Miss[] = [];
  for (const [fold, leftOut] of folds.entries()) {
    const onProgress = (share: number): void => settings.onProgress?.((fold + share) / folds.length);
    onProgress(0);
    const estimate = await model.estimate(
      { ...survey, points: folds.toSpliced(fold, 1).flat() },
      { ...settings, onProgress },
    );
    misses = misses.concat(await missesOf(estimate, { ...survey, points: leftOut }));
  }
  return misses;
}

export function accuracyOf(misses: readonly Miss[], axes: readonly Axis[]): Accuracy {
  const sigmaOf = (axis: Axis): number => rootMeanSquare(misses.map((miss) => along(miss, axis)));
  const share = (sizes: readonly number[], limit: number): number =>
    sizes.filter((size) => size <= limit).length / sizes.length;
  const sharesOf = (axis: Axis): number[] => {
    const [sizes, sigma] = [misses.map((miss) => Math.abs(along(miss, axis))), sigmaOf(axis)];
    return [1, 2, 3].map((times) => share(sizes, times * sigma));
  };
  const together = axes.includes('east') ? (['east', 'north'] as const) : axes;
  const lengths = misses.map((miss) => Math.hypot(...together.map((axis) => along(miss, axis))));
  const radius3SigmaM = 3 * rootMeanSquare(together.map(sigmaOf));
  return {
    points: misses.length,
    sigmaM: Object.fromEntries(axes.map((axis) => [axis, sigmaOf(axis)])),
    within: Object.fromEntries(axes.map((axis) => [axis, sharesOf(axis)])),
    radius3SigmaM,
    withinRadius: share(lengths, radius3SigmaM),
    largestM: largest(lengths),
  };
}
