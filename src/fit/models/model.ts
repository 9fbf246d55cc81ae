import { answerOf, NoAnswerError } from '../../common/errors.ts';
import type { GridFile } from '../../formats/grids/grid-file.ts';
import { validate } from '../../formats/yaml-file.ts';
import { type StepInput, stepsSchema } from '../../frames/schema.ts';
import { buildSteps } from '../../frames/steps/build.ts';
import { runForward } from '../../frames/steps/step.ts';
import type { Geodetic } from '../../geodesy/coordinates.ts';
import { sameEllipsoid } from '../../geodesy/ellipsoid.ts';
import type { Grid } from '../../geodesy/grid.ts';
import { asGeodetic } from '../../geodesy/space.ts';
import type { IdenticalPoint, Survey } from '../survey.ts';

export interface FitSettings {
  readonly spacingM?: number | undefined;
  readonly reachM?: number | undefined;
  /** Of the surface transformation, instead of the points' own. */
  readonly centroid?: readonly [latDeg: number, lonDeg: number] | undefined;
  /** The quasigeoid that the height model corrects. */
  readonly geoid?: readonly Grid[] | undefined;
  /** Hears how much of the present estimate is done, from 0 to 1. */
  readonly onProgress?: ((share: number) => void) | undefined;
}

export interface Parameter {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
  /** The standard deviation of the estimate. */
  readonly sigma?: number | undefined;
}

export interface Outlier {
  readonly id: string;
  readonly axis: string;
  readonly residualM: number;
  readonly isLeftOut: boolean;
}

export interface Estimate {
  /** As they will stand in the frame file, rounding included. */
  readonly steps: readonly StepInput[];
  readonly grids?: ReadonlyMap<string, GridFile>;
  readonly parameters: readonly Parameter[];
  /** How the parameters are to be read. */
  readonly note: string;
  /** Set by a model that finds its own outliers and leaves them out. */
  readonly outliers?: readonly Outlier[];
  /** What a grid was added to. */
  readonly withoutGrid?: Estimate;
}

export type Axis = 'east' | 'north' | 'up';

export interface Model {
  readonly name: string;
  /** Enough to leave one out and still estimate. */
  readonly fewestPoints: number;
  /** What it transforms, given heights. */
  readonly axes: readonly Axis[];
  estimate(survey: Survey, settings: FitSettings): Estimate | Promise<Estimate>;
}

/** Undefined outside the estimate's grid. */
export type Predictor = (point: IdenticalPoint) => Geodetic | undefined;

/** Runs the very steps that the frame file will hold, so that the residuals are those of what gets served. */
export async function predictorOf({ steps: inputs, grids }: Estimate, survey: Survey): Promise<Predictor> {
  const source = validate(inputs, stepsSchema, () => 'the fitted frame');
  const openGrid = async (name: string): Promise<GridFile> => grids?.get(name) as GridFile;
  const steps = await buildSteps(source.value, survey.source, [], { source, epoch: undefined, openGrid });
  return (point) => {
    const reached = answerOf(() => runForward(steps, point.source.ecef, {}));
    return reached instanceof NoAnswerError ? undefined : asGeodetic(reached, survey.target);
  };
}

/** The keys that take a translation or Helmert step onto the target's ellipsoid, with or without heights. */
export function landing({ source, target, hasHeights }: Survey): { to?: string; height?: 'keep' } {
  return {
    ...(!sameEllipsoid(source.ellipsoid, target.ellipsoid) && { to: target.ellipsoid.name }),
    ...(!hasHeights && { height: 'keep' }),
  };
}
