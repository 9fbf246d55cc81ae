import type { Clock } from '../../common/clock.ts';
import { answerOf, NoAnswerError } from '../../common/errors.ts';
import { epochAt } from '../../frames/frame.ts';
import { type Geodetic, groundDistanceM } from '../../geodesy/coordinates.ts';
import { outsideArea } from '../judge/area.ts';
import type { BroadcastPlan, ResidualPlan } from '../plan.ts';
import type { ServedBase } from '../stream/judged-stream.ts';
import { type Adjustment, adjustmentAt } from './adjustment.ts';

/** Why one rover gets no base, for a reason of its own. */
export interface Obstacle {
  readonly state: 'waiting for a position' | 'outside the grid' | 'withheld';
  readonly why?: string;
}

export const NO_POSITION: Obstacle = { state: 'waiting for a position' };
/** More than a rover without corrections wanders, so that one standing on a grid's edge stays on one side of it. */
const RETURN_DISTANCE_M = 20;

/** Where one rover last said that it was, and what the frame makes of that. */
export class RoverPosition {
  #adjustment: Adjustment | undefined;
  #reportedMs = 0;
  #position: Geodetic | undefined;
  /** That of the base, for a frame that follows the clock. */
  #epoch: number | undefined;
  #outside: (Obstacle & { readonly position: Geodetic }) | undefined;
  #areaWarning: string | undefined;

  constructor(
    private readonly plan: ResidualPlan | BroadcastPlan,
    private readonly clock: Clock,
  ) {}

  report(position: Geodetic, nowMs: number): void {
    this.#reportedMs = nowMs;
    if (this.#outside && groundDistanceM(this.#outside.position, position) < RETURN_DISTANCE_M) return;
    this.#adjust(position);
  }

  noteBase(base: ServedBase | undefined): void {
    const { frame } = this.plan;
    if (!base || frame.epochIs !== 'now' || epochAt(frame, base.placedMs) === this.#epoch) return;
    this.#epoch = epochAt(frame, base.placedMs);
    if (this.#position) this.#adjust(this.#position);
  }

  #adjust(position: Geodetic): void {
    this.#position = position;
    const dateMs = this.clock.date();
    const time = { dateMs, epoch: this.#epoch ?? epochAt(this.plan.frame, dateMs) };
    const area = outsideArea(this.plan, position);
    const made = answerOf(() => adjustmentAt(this.plan, position, this.#adjustment, time));
    const why = made instanceof NoAnswerError ? made.message : area?.isWithheld ? area.why : undefined;
    const state = why?.startsWith('outside the grid') ? 'outside the grid' : 'withheld';
    this.#outside = why === undefined ? undefined : { state, why: `the rover is ${why}`, position };
    this.#areaWarning = area && `the rover is ${area.why}`;
    if (!(made instanceof NoAnswerError)) this.#adjustment = made;
  }

  /** What the rover is to be sent now, or why nothing. */
  at(nowMs: number): Adjustment | Obstacle {
    if (this.#outside) return this.#outside;
    if (!this.#adjustment) return NO_POSITION;
    // A 1023 states the place that it is for, so a receiver can tell that it has left it. A moved base cannot.
    const why = this.plan.kind === 'residual' ? this.#whyOld(nowMs) : undefined;
    return why ? { ...NO_POSITION, why } : this.#adjustment;
  }

  /** For a rover that is being served. */
  warning(nowMs: number): string | undefined {
    return 'state' in this.at(nowMs) ? undefined : (this.#whyOld(nowMs) ?? this.#areaWarning);
  }

  #whyOld(nowMs: number): string | undefined {
    const { maxPositionAgeMs } = this.plan;
    if (nowMs - this.#reportedMs <= maxPositionAgeMs) return undefined;
    return `the rover has sent no position for over ${maxPositionAgeMs / 1000} s (see maxPositionAge)`;
  }
}
