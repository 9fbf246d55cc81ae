// How far a model misses: on its own points, and on points that it has not seen.
import type { Enu } from '../geodesy/coordinates.ts';
import { offsetBetween } from '../geodesy/horizon.ts';
import { type Axis, type Estimate, type FitSettings, type Model, predictorOf } from './models/model.ts';
import { LocalPlane } from './plane.ts';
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

export function foldCount({ points }: Survey): number {
  return points.length <= LEAVE_ONE_OUT_UP_TO ? points.length : FOLDS;
}

/** Each point's miss under an estimate made without it, grid and variogram included. */
export async function crossValidate(model: Model, survey: Survey, settings: FitSettings): Promise<Miss[]> {
  const folds = foldCount(survey);
  // Dealt out from west to east, so that every fold covers the whole area, whatever order the lists were in.
  const plane = new LocalPlane(survey.points.map(({ source }) => source.geodetic));
  const eastOf = ({ source }: IdenticalPoint): number => plane.toXy(source.geodetic)[0];
  const dealt = survey.points.toSorted((a, b) => eastOf(a) - eastOf(b));
  let misses: Miss[] = [];
  for (let fold = 0; fold < folds; fold++) {
    const onProgress = (share: number): void => settings.onProgress?.((fold + share) / folds);
    const part = (isLeftOut: boolean): Survey => ({
      ...survey,
      points: dealt.filter((_, index) => (index % folds === fold) === isLeftOut),
    });
    onProgress(0);
    misses = misses.concat(await missesOf(await model.estimate(part(false), { ...settings, onProgress }), part(true)));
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
