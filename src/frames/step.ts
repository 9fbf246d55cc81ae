import type { Point } from '../geodesy/coordinates.ts';
import type { Helmert } from '../geodesy/helmert.ts';
import type { Space } from '../geodesy/space.ts';

/** What one point's way through the steps needs besides the point. */
export interface Run {
  /** A code in upper case, for the steps that have a table of stations. */
  readonly station?: string | undefined;
  /** Hears what a step looked up. */
  readonly onDetail?: ((detail: string) => void) | undefined;
}

export interface Step {
  readonly kind: 'translation' | 'helmert' | 'surface' | 'ellipsoid' | 'projection' | 'grid' | 'height';
  /** A title, then the parameters a line each. */
  readonly description: readonly string[];
  readonly input: Space;
  readonly output: Space;
  /** The nearest thing to this step that RTCM can broadcast. */
  readonly helmert?: Helmert | undefined;
  readonly keepsHeight?: boolean;
  /** Both throw NoAnswerError outside a grid. */
  forward(point: Point, run: Run): Point;
  inverse(point: Point, run: Run): Point;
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
    forward: step.inverse,
    inverse: step.forward,
  };
}
