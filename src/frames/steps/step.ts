import type { Point } from '../../geodesy/coordinates.ts';
import type { Helmert } from '../../geodesy/helmert.ts';
import type { Space } from '../../geodesy/space.ts';

/** What one point's way through the steps needs besides the point. */
export interface Run {
  /** A code in upper case, for the steps that have a table of stations. */
  readonly station?: string | undefined;
  /** Of the source coordinates, instead of the one that the frame was loaded for. */
  readonly epoch?: number | undefined;
  /** Hears what a step looked up. */
  readonly onDetail?: ((detail: string) => void) | undefined;
}

type HeightKind = 'ellipsoidal' | 'physical';

export interface Step {
  readonly kind:
    | 'translation'
    | 'helmert'
    | 'surface'
    | 'ellipsoid'
    | 'projection'
    | 'meridian'
    | 'grid'
    | 'height'
    | 'motion';
  /** A title, then the parameters a line each. */
  readonly description: readonly string[];
  readonly input: Space;
  readonly output: Space;
  /** The nearest thing to this step that RTCM can broadcast. */
  readonly helmert?: Helmert | undefined;
  readonly keepsHeight?: boolean;
  /** Of a height step: the kind of height that it takes, and the kind that it leaves. */
  readonly heights?: readonly [input: HeightKind, output: HeightKind] | undefined;
  /** Both throw NoAnswerError outside a grid. */
  forward(point: Point, run: Run): Point;
  inverse(point: Point, run: Run): Point;
}

/** The same run without `onDetail`, for the trial points of an iteration. */
export function quietly({ station, epoch }: Run): Run {
  return { station, epoch };
}

export function runForward(steps: readonly Step[], point: Point, run: Run): Point {
  return steps.reduce((current, step) => step.forward(current, run), point);
}

export function runInverse(steps: readonly Step[], point: Point, run: Run): Point {
  return steps.reduceRight((current, step) => step.inverse(current, run), point);
}

/** The same step, walked the other way. */
export function reversed(step: Step): Step {
  const [title, ...parameters] = step.description;
  return {
    ...step,
    description: [`${title}, inverted`, ...parameters],
    input: step.output,
    output: step.input,
    heights: step.heights && [step.heights[1], step.heights[0]],
    forward: step.inverse,
    inverse: step.forward,
  };
}

/** For a description. */
export function listed(values: readonly number[]): string {
  return values
    .map((value) => Number(value.toFixed(9)).toLocaleString('en', { useGrouping: false, maximumFractionDigits: 9 }))
    .join(', ');
}
