import { length, plural } from '../common/text.ts';
import { distance, type Ecef } from '../geodesy/coordinates.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { type Candidate, type Choice, chooseModel } from './choose-model.ts';
import { heightModel } from './models/height.ts';
import { helmertModel } from './models/helmert.ts';
import type { Axis, Estimate, FitSettings, Model, Outlier } from './models/model.ts';
import { surfaceModel } from './models/surface.ts';
import { translationModel } from './models/translation.ts';
import { withGrid } from './models/with-grid.ts';
import { beyondThreeSigma, loneBlunder } from './outliers.ts';
import { roundnessOf } from './outline.ts';
import { SHIFT_LIMIT_M } from './pairing.ts';
import { apartFrom } from './sites.ts';
import { largest, median, rootMeanSquare, standardDeviation } from './statistics.ts';
import type { Survey } from './survey.ts';
import {
  type Accuracy,
  accuracyOf,
  along,
  crossValidate,
  describeFolds,
  foldsOf,
  type Miss,
  missesOf,
} from './validation.ts';

/** In order of simplicity. */
const HORIZONTAL_MODELS = [
  translationModel,
  surfaceModel,
  helmertModel,
  withGrid(surfaceModel),
  withGrid(helmertModel),
];
const MODELS = [...HORIZONTAL_MODELS, heightModel];

export const MODEL_NAMES: readonly string[] = ['auto', ...MODELS.map(({ name }) => name)];

/** Below this, points are taken to lie on a line: across it, nothing holds the model. */
const LEAST_ROUNDNESS = 0.01;
const NARROW_ROUNDNESS = 0.15;
/** Heights that differ by more are worth a warning when the frame leaves them alone. */
const SAME_HEIGHT_M = 0.005;

export interface FitRequest extends Omit<FitSettings, 'onProgress'> {
  readonly model: string;
  /** Independent points. Without them the accuracy comes from cross-validation. */
  readonly check?: Survey | undefined;
  readonly onProgress?: (task: string, share: number) => void;
  readonly onWarning: (warning: string) => void;
}

export interface Residual extends Miss {
  readonly ecef: Ecef;
}

/** Accuracy on points that the estimate has not seen. */
export interface Validation extends Accuracy {
  readonly method: string;
  /** Points that fell outside the grid, and so have no miss. */
  readonly uncovered: number;
  readonly misses: readonly Miss[];
}

export interface Fit {
  readonly survey: Survey;
  readonly model: string;
  readonly choice: Choice | undefined;
  readonly estimate: Estimate;
  /** What the model transforms. */
  readonly axes: readonly Axis[];
  readonly isSmallShift: boolean;
  /** By how much the lists' heights differ, where the model passes heights unchanged. */
  readonly heightMissM: number | undefined;
  readonly residuals: readonly Residual[];
  /** Of the residuals, without the components that the model left out. */
  readonly sigmaM: Readonly<Record<string, number>>;
  readonly outliers: readonly Outlier[];
  /** Undefined for a single point with no check points. */
  readonly validation: Validation | undefined;
}

export async function fitFrame(survey: Survey, request: FitRequest): Promise<Fit> {
  const settingsFor = (task: string): FitSettings => ({
    ...request,
    onProgress: (share) => request.onProgress?.(task, share),
  });
  const shiftsM = survey.points.map(({ source, target }) => distance(source.ecef, target.ecef));
  // One mistyped point must not change how the whole frame is delivered.
  const isSmallShift = largest(shiftsM) <= SHIFT_LIMIT_M || median(shiftsM) <= SHIFT_LIMIT_M / 2;
  const models = modelsFor(request.model, survey);
  const check = request.check && independent(request.check, survey, request.onWarning);
  const folds = foldsOf(survey);
  const isSingle = survey.points.length === 1;
  const candidates: Candidate[] = [];
  for (const model of models) {
    const misses = isSingle
      ? []
      : await crossValidate(model, survey, folds, settingsFor(`cross-validating ${model.name}`));
    // A grid that does not reach its own left-out points cannot be compared.
    if (models.length === 1 || misses.length * 2 >= survey.points.length) candidates.push({ model, misses });
  }
  // A shifted base carries the rover's height with it, and so does X, Y, Z: there the height counts too.
  const heights = !survey.hasHeights ? 'none' : isSmallShift || survey.isCartesian ? 'count' : 'decide ties';
  const choice = models.length > 1 ? chooseModel(candidates, heights) : undefined;
  const { model, misses } = choice?.chosen ?? (candidates[0] as Candidate);

  const estimate = await model.estimate(survey, settingsFor(`fitting ${model.name}`));
  const axes = model.axes.filter((axis) => axis !== 'up' || survey.hasHeights);
  const fitted = await missesOf(estimate, survey);
  const residuals = fitted.map((miss) => withEcef(miss, axes));
  // A grid bends to meet a blunder, which shows only when the point is left out.
  let outliers = estimate.outliers ?? beyondThreeSigma(estimate.grids ? misses : residuals, axes);
  if (outliers.length === 0 && !estimate.grids)
    outliers = await loneBlunder(model, survey, settingsFor('looking for a blunder'), axes);

  const heightMissM =
    survey.hasHeights && !axes.includes('up') ? rootMeanSquare(fitted.map(({ upM }) => upM)) : undefined;
  if (heightMissM !== undefined && heightMissM > SAME_HEIGHT_M) {
    request.onWarning(
      `the lists' heights differ by ${length(heightMissM)}, and ${model.name} passes heights unchanged: they will not be the legacy ones`,
    );
  }
  if (model !== translationModel && roundnessOf(survey.points) < NARROW_ROUNDNESS) {
    request.onWarning(
      'the points lie in a narrow strip: the accuracy holds along it, and falls off fast to either side',
    );
  }

  const tested = check ?? survey;
  const unseen = check ? await missesOf(estimate, check) : misses;
  if (isSingle && !check)
    request.onWarning('there is one point, and nothing checks it: a mistake in it goes whole into the frame');
  else if (unseen.length === 0)
    throw new Error(
      `none of the ${check ? 'check' : 'left-out'} points is inside the grid, so the accuracy is unknown`,
    );
  const testedAxes = axes.filter((axis) => axis !== 'up' || tested.hasHeights);
  const validation: Validation | undefined =
    unseen.length === 0
      ? undefined
      : {
          method: check ? 'independent check points' : describeFolds(folds, survey),
          ...accuracyOf(unseen, testedAxes),
          uncovered: tested.points.length - unseen.length,
          misses: unseen,
        };
  // The report's table counts these, so its list of outliers must have them too.
  if (outliers.length === 0) outliers = beyondThreeSigma(unseen, testedAxes);
  const sigmaM = sigmasOf(residuals, axes, outliers);
  return {
    survey,
    model: model.name,
    choice,
    estimate,
    axes,
    isSmallShift,
    heightMissM,
    residuals,
    sigmaM,
    outliers,
    validation,
  };
}

function independent(check: Survey, fitted: Survey, onWarning: (warning: string) => void): Survey {
  const points = apartFrom(fitted.points, check.points);
  if (points.length === 0) throw new Error('the --check lists have no point in common that is not also a fitted point');
  const dependent = check.points.length - points.length;
  if (dependent > 0) onWarning(`${plural(dependent, 'check point')} on or beside fitted points will not count`);
  return { ...check, points };
}

function modelsFor(name: string, survey: Survey): Model[] {
  const wanted = name === 'auto' ? HORIZONTAL_MODELS : MODELS.filter((model) => model.name === name);
  const count = survey.points.length;
  const fewest = (wanted[0] as Model).fewestPoints;
  if (count < fewest)
    throw new Error(`too few points: ${name} needs ${fewest}, and the lists have ${plural(count, 'point')} in common`);
  if (name === 'auto' && count < surfaceModel.fewestPoints) return [translationModel];
  if (name !== translationModel.name && roundnessOf(survey.points) < LEAST_ROUNDNESS) {
    throw new Error(
      `the points lie on a line, which leaves ${name} undetermined across it: add points to the sides, or use --model translation`,
    );
  }
  return wanted.filter((model) => count >= model.fewestPoints);
}

function withEcef(miss: Miss, axes: readonly Axis[]): Residual {
  const fitted = { ...miss, upM: axes.includes('up') ? miss.upM : 0 };
  return { ...fitted, ecef: fromEnu(fitted, miss.point.target.geodetic) };
}

function sigmasOf(
  residuals: readonly Residual[],
  axes: readonly Axis[],
  outliers: readonly Outlier[],
): Record<string, number> {
  const leftOut = new Set(outliers.flatMap(({ id, axis, isLeftOut }) => (isLeftOut ? [`${axis} ${id}`] : [])));
  const cartesian = (axes.includes('east') ? (['x', 'y', 'z'] as const) : []).map((axis) => {
    const kept = residuals.filter(({ point }) => !leftOut.has(`${axis} ${point.id}`));
    return [axis, standardDeviation(kept.map(({ ecef }) => ecef[axis]))];
  });
  return Object.fromEntries([
    ...cartesian,
    ...axes.map((axis) => [axis, standardDeviation(residuals.map((miss) => along(miss, axis)))]),
  ]);
}
