import { type KeyPath, type Located, locate } from '../formats/yaml-file.ts';
import type { Space } from '../geodesy/space.ts';
import { ellipsoidStep, helmertStep, projectionStep, surfaceStep, translationStep } from './datum-steps.ts';
import { gridStep, heightStep, type OpenGrid } from './grid-steps.ts';
import type { StepSpec } from './schema.ts';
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
  for (const [index, spec] of specs.entries()) {
    const build = (): Step | Promise<Step> => buildStep(spec, steps.at(-1)?.output ?? start, [...steps], context);
    steps.push(await locate(context.source, [...path, index], build));
  }
  return steps;
}

/** The space that a list of steps leads to. The schema allows no empty list. */
export function outputOf(steps: readonly Step[]): Space {
  return (steps.at(-1) as Step).output;
}

function buildStep(
  spec: StepSpec,
  input: Space,
  earlier: readonly Step[],
  context: BuildContext,
): Step | Promise<Step> {
  if (spec.translation) return translationStep(spec.translation, input);
  if (spec.helmert) return helmertStep(spec.helmert, input, context.epoch);
  if (spec.surface) return surfaceStep(spec.surface, input);
  if (spec.ellipsoid) return ellipsoidStep(spec.ellipsoid, input);
  if (spec.grid) return gridStep(spec.grid, input, earlier, context.openGrid);
  if (spec.height) return heightStep(spec.height, input, context.openGrid);
  return projectionStep(spec.projection as string, input);
}
