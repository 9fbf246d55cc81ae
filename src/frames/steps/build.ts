import { UsageError } from '../../common/errors.ts';
import { type KeyPath, type Located, locate } from '../../formats/yaml-file.ts';
import type { Space } from '../../geodesy/space.ts';
import type { StepSpec } from '../schema.ts';
import {
  ellipsoidStep,
  helmertStep,
  meridianStep,
  projectionStep,
  surfaceStep,
  translationStep,
} from './datum-steps.ts';
import type { OpenGrid } from './grid-lookup.ts';
import { geocentricGridStep, gridStep, heightStep } from './grid-steps.ts';
import { type EpochAt, plateStep, velocityStep } from './motion-steps.ts';
import type { Step } from './step.ts';

export interface BuildContext {
  /** The file that the steps stand in, for errors. */
  readonly source: Located<unknown>;
  readonly epoch: number | undefined;
  readonly openGrid: OpenGrid;
}

export async function buildSteps(
  specs: readonly StepSpec[],
  start: Space,
  path: KeyPath,
  context: BuildContext,
): Promise<Step[]> {
  const steps: Step[] = [];
  let epochAt: EpochAt = ({ epoch = context.epoch }) => {
    if (epoch !== undefined) return epoch;
    throw new UsageError('this step needs the epoch of the coordinates: add "epoch" to "source"');
  };
  for (const [index, spec] of specs.entries()) {
    const input = steps.at(-1)?.output ?? start;
    const build = (): Step | Promise<Step> => buildStep(spec, input, [...steps], epochAt, context.openGrid);
    steps.push(await locate(context.source, [...path, index], build));
    const motion = spec.velocity ?? spec.plate;
    if (motion) epochAt = () => motion.to;
  }
  return steps;
}

/** The space that a list of steps leads to. The schema allows no empty list. */
export function outputOf(steps: readonly Step[]): Space {
  return (steps.at(-1) as Step).output;
}

/** Whether any step needs the epoch of the source, before another has changed it. */
export function usesSourceEpoch(specs: readonly StepSpec[]): boolean {
  for (const { helmert, velocity, plate } of specs) {
    const motion = velocity ?? plate;
    if (motion) return motion.from === undefined;
    if (helmert?.rates && helmert.rates.epoch === undefined) return true;
  }
  return false;
}

function buildStep(
  spec: StepSpec,
  input: Space,
  earlier: readonly Step[],
  epochAt: EpochAt,
  open: OpenGrid,
): Step | Promise<Step> {
  if (spec.translation) return translationStep(spec.translation, input);
  if (spec.helmert) return helmertStep(spec.helmert, input, epochAt);
  if (spec.surface) return surfaceStep(spec.surface, input);
  if (spec.ellipsoid) return ellipsoidStep(spec.ellipsoid, input);
  if (spec.grid) return gridStep(spec.grid, input, earlier, open);
  if (spec.geocentricGrid) return geocentricGridStep(spec.geocentricGrid, input, open);
  if (spec.height) return heightStep(spec.height, input, open);
  if (spec.velocity) return velocityStep(spec.velocity, input, epochAt, open);
  if (spec.plate) return plateStep(spec.plate, input, epochAt);
  if (spec.meridian !== undefined) return meridianStep(spec.meridian, input);
  return projectionStep(spec.projection as string, input);
}
