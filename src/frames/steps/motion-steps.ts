// The steps that carry a point from one epoch to another within its frame.
import { add, cross, type Ecef, ecef, RADIANS_PER_ARCSEC, scale, subtract } from '../../geodesy/coordinates.ts';
import { toGeodetic } from '../../geodesy/ellipsoid.ts';
import { fromEnu, toEnu } from '../../geodesy/horizon.ts';
import type { Space } from '../../geodesy/space.ts';
import type { Spec } from '../schema.ts';
import { cartesianStep } from './cartesian-step.ts';
import { type OpenGrid, openAs, vectorAt } from './grid-lookup.ts';
import { listed, type Run, type Step } from './step.ts';

/** The epoch of the coordinates as they reach a step. Throws UsageError if the frame states none. */
export type EpochAt = (run: Run) => number;

/** In metres a year. */
type Velocity = (point: Ecef) => Ecef;

export async function velocityStep(
  spec: Spec<'velocity'>,
  input: Space,
  epochAt: EpochAt,
  open: OpenGrid,
): Promise<Step> {
  const file = await openAs('velocities', spec.file, open);
  const velocityAt: Velocity = (point) => {
    const position = toGeodetic(point, input.ellipsoid);
    const [eastM, northM, upM] = vectorAt(spec.file, file, position);
    return fromEnu({ eastM, northM, upM }, position);
  };
  return motionStep(['Velocity grid', spec.file], velocityAt, spec, input, epochAt);
}

export function plateStep(spec: Spec<'plate'>, input: Space, epochAt: EpochAt): Step {
  const { name, rotation, originRate = [0, 0, 0] } = spec;
  const spin = scale(ecef(rotation), RADIANS_PER_ARCSEC);
  // The authors of ITRF's plate model advise against the vertical part of its origin rate, which no ground shares.
  const velocityAt: Velocity = (point) => {
    const position = toGeodetic(point, input.ellipsoid);
    return add(cross(spin, point), fromEnu({ ...toEnu(ecef(originRate), position), upM: 0 }, position));
  };
  const description = [
    `Motion of the plate${name ? ` ${name}` : ''}`,
    `rotation X, Y, Z     ${listed(rotation)} arc seconds a year`,
    `origin rate X, Y, Z  ${listed(originRate)} m a year`,
  ];
  return motionStep(description, velocityAt, spec, input, epochAt);
}

function motionStep(
  [title, ...parameters]: readonly string[],
  velocityAt: Velocity,
  { from, to }: Pick<Spec<'velocity'>, 'from' | 'to'>,
  input: Space,
  epochAt: EpochAt,
): Step {
  const motion = (point: Ecef, run: Run): Ecef => scale(velocityAt(point), to - (from ?? epochAt(run)));
  return cartesianStep(
    {
      kind: 'motion',
      description: [`${title}, from epoch ${from ?? epochAt({})} to ${to}`, ...parameters],
      forward: (point, run) => add(point, motion(point, run)),
      // The velocity is that of the starting point, which one round finds.
      inverse: (point, run) => subtract(point, motion(subtract(point, motion(point, run)), run)),
    },
    {},
    input,
  );
}
