import { plural } from '../base/text.ts';
import { distance, type Ecef, subtract } from '../geodesy/coordinates.ts';
import { fromEnu, toEnu } from '../geodesy/horizon.ts';
import { type Candidate, type Choice, chooseModel } from './choose-model.ts';
import { heightModel } from './models/height.ts';
import { helmertModel } from './models/helmert.ts';
import type { Axis, Estimate, FitSettings, Model, Outlier } from './models/model.ts';
import { surfaceModel } from './models/surface.ts';
import { NEGLIGIBLE_M, translationModel } from './models/translation.ts';
import { withGrid } from './models/with-grid.ts';
import { LocalPlane, roundness, type Xy } from './plane.ts';
import { largest, rootMeanSquare, standardDeviation } from './statistics.ts';
import type { IdenticalPoint, Survey } from './survey.ts';
import { type Accuracy, accuracyOf, along, crossValidate, foldCount, type Miss, missesOf } from './validation.ts';

/** In order of simplicity. */
const HORIZONTAL_MODELS = [
  translationModel,
  surfaceModel,
  helmertModel,
  withGrid(surfaceModel),
  withGrid(helmertModel),
];
const MODELS = [...HORIZONTAL_MODELS, heightModel];

/** The frame file's usual maxShift. */
const SHIFT_LIMIT_M = 5;
/** Below this, points are taken to lie on a line: across it, nothing holds the model. */
const LEAST_ROUNDNESS = 0.01;

export interface FitRequest extends Omit<FitSettings, 'onProgress'> {
  readonly model: string;
  /** Independent points. Without them the accuracy comes from cross-validation. */
  readonly check?: Survey | undefined;
  readonly onProgress?: (task: string, share: number) => void;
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
  readonly residuals: readonly Residual[];
  /** Of the residuals, without the components that the model left out. */
  readonly sigmaM: Readonly<Record<string, number>>;
  readonly outliers: readonly Outlier[];
  readonly validation: Validation;
}

export async function fitFrame(survey: Survey, request: FitRequest): Promise<Fit> {
  const settingsFor = (task: string): FitSettings => ({
    ...request,
    onProgress: (share) => request.onProgress?.(task, share),
  });
  const isSmallShift =
    largest(survey.points.map(({ source, target }) => distance(source.ecef, target.ecef))) <= SHIFT_LIMIT_M;
  const candidates: Candidate[] = [];
  for (const model of modelsFor(request.model, survey)) {
    const misses = await crossValidate(model, survey, settingsFor(`cross-validating ${model.name}`));
    // A grid that does not reach its own left-out points cannot be compared.
    if (request.model !== 'auto' || misses.length * 2 >= survey.points.length) candidates.push({ model, misses });
  }
  // A shifted base carries the rover's height with it, so there the height counts too.
  const compared: Axis[] = isSmallShift && survey.hasHeights ? ['east', 'north', 'up'] : ['east', 'north'];
  const choice = request.model === 'auto' ? chooseModel(candidates, compared) : undefined;
  const { model, misses } = choice?.chosen ?? (candidates[0] as Candidate);

  const estimate = await model.estimate(survey, settingsFor(`fitting ${model.name}`));
  const axes = model.axes.filter((axis) => axis !== 'up' || survey.hasHeights);
  const residuals = (await missesOf(estimate, survey)).map((miss) => withEcef(miss, axes));
  // A grid bends to meet a blunder, which shows only when the point is left out.
  const outliers = estimate.outliers ?? outliersAmong(estimate.grids ? misses : residuals, axes);

  const tested = request.check ?? survey;
  const unseen = request.check ? await missesOf(estimate, request.check) : misses;
  if (unseen.length === 0)
    throw new Error(
      `none of the ${request.check ? 'check' : 'left-out'} points can be transformed, so the accuracy is unknown`,
    );
  const folds = foldCount(survey);
  const crossValidation =
    folds === survey.points.length ? 'leave-one-out cross-validation' : `${folds}-fold cross-validation`;
  const validation: Validation = {
    method: request.check ? 'independent check points' : crossValidation,
    ...accuracyOf(
      unseen,
      axes.filter((axis) => axis !== 'up' || tested.hasHeights),
    ),
    uncovered: tested.points.length - unseen.length,
    misses: unseen,
  };
  return {
    survey,
    model: model.name,
    choice,
    estimate,
    axes,
    isSmallShift,
    residuals,
    sigmaM: sigmasOf(residuals, axes, outliers),
    outliers,
    validation,
  };
}

function modelsFor(name: string, survey: Survey): Model[] {
  const wanted = name === 'auto' ? HORIZONTAL_MODELS : MODELS.filter((model) => model.name === name);
  const count = survey.points.length;
  const fewest = name === 'auto' ? surfaceModel.fewestPoints : (wanted[0] as Model).fewestPoints;
  if (count < fewest)
    throw new Error(`too few points: ${name} needs ${fewest}, and the lists have ${plural(count, 'point')} in common`);
  if (name !== translationModel.name && isOnLine(survey.points)) {
    throw new Error(
      `the points lie on a line, which leaves ${name} undetermined across it: add points to the sides, or use --model translation`,
    );
  }
  return wanted.filter((model) => count >= model.fewestPoints);
}

/** A parallel of latitude is straight in one view and a great circle in the other. */
function isOnLine(points: readonly IdenticalPoint[]): boolean {
  const plane = new LocalPlane(points.map(({ source }) => source.geodetic));
  const first = (points[0] as IdenticalPoint).source;
  const inHorizon = ({ source }: IdenticalPoint): Xy => {
    const { eastM, northM } = toEnu(subtract(source.ecef, first.ecef), first.geodetic);
    return [eastM, northM];
  };
  return (
    Math.min(roundness(points.map(({ source }) => plane.toXy(source.geodetic))), roundness(points.map(inHorizon))) <
    LEAST_ROUNDNESS
  );
}

function withEcef(miss: Miss, axes: readonly Axis[]): Residual {
  const fitted = { ...miss, upM: axes.includes('up') ? miss.upM : 0 };
  return { ...fitted, ecef: fromEnu(fitted, miss.point.target.geodetic) };
}

function outliersAmong(misses: readonly Miss[], axes: readonly Axis[]): Outlier[] {
  return axes.flatMap((axis) => {
    const limitM = Math.max(3 * rootMeanSquare(misses.map((miss) => along(miss, axis))), 10 * NEGLIGIBLE_M);
    const beyond = misses.filter((miss) => Math.abs(along(miss, axis)) > limitM);
    return beyond.map((miss) => ({ id: miss.point.id, axis, residualM: along(miss, axis), isLeftOut: false }));
  });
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
