import { answerOf, NoAnswerError } from '../base/errors.ts';
import type { Geodetic } from '../geodesy/coordinates.ts';
import { GRS80 } from '../geodesy/ellipsoid.ts';
import { horizontalLength, offsetBetween } from '../geodesy/horizon.ts';
import { messageType, type RtcmFrame } from '../rtcm/frame.ts';
import { isStationType, PHYSICAL_STATION } from '../rtcm/station.ts';
import { BroadcastTailor } from './broadcast/tailor.ts';
import type { Batch } from './epoch-batcher.ts';
import type { DeliveryPlan } from './plan.ts';
import { ResidualTailor } from './residual.ts';
import type { StreamRewriter } from './stream-rewriter.ts';
import type { Tailor } from './tailor.ts';

/** Several clients throw away their first read or two. */
const REPEATS_AFTER_JOINING = 2;
/** Five seconds, less the jitter that would otherwise slip it to the sixth epoch. */
const TRANSFORMATION_INTERVAL_MS = 4750;
/** More than a rover without corrections wanders, so that one standing on a grid's edge stays on one side of it. */
const RETURN_DISTANCE_M = 20;
const NONE: readonly RtcmFrame[] = [];

export const WAITING_FOR_POSITION = 'waiting for a position';

/** Makes one rover's stream out of a shared one: adds what it missed, and what depends on where it is. */
export class RoverStream {
  readonly #tailor: Tailor | undefined;
  #isLocated: boolean;
  #outside: { readonly why: string; readonly position: Geodetic } | undefined;
  /** The rover lacks the present base or transformation. */
  #isBehind = true;
  #repeatsLeft: number;
  #transformationDueMs = Number.POSITIVE_INFINITY;

  constructor(
    plan: DeliveryPlan,
    private readonly shared: Pick<StreamRewriter, 'latestStations'>,
  ) {
    if (plan.kind === 'residual') this.#tailor = new ResidualTailor(plan);
    if (plan.kind === 'broadcast') this.#tailor = new BroadcastTailor(plan.sets);
    this.#isLocated = !this.#tailor;
    this.#repeatsLeft = shared.latestStations.length > 0 || plan.kind === 'broadcast' ? REPEATS_AFTER_JOINING : 0;
  }

  /** Why the rover gets no station message. */
  get withheld(): string | undefined {
    return this.#outside?.why ?? (this.#isLocated ? undefined : WAITING_FOR_POSITION);
  }

  /** Whether the rover's base or transformation changes. */
  moveTo(position: Geodetic, nowMs: number): boolean {
    const tailor = this.#tailor;
    if (!tailor) return false;
    const wasOutsideAt = this.#outside?.position;
    if (wasOutsideAt && horizontalLength(offsetBetween(wasOutsideAt, position, GRS80)) < RETURN_DISTANCE_M)
      return false;
    const changed = answerOf(() => tailor.moveTo(position, nowMs));
    this.#outside = changed instanceof NoAnswerError ? { why: changed.message, position } : undefined;
    if (changed instanceof NoAnswerError) return false;
    this.#isLocated = true;
    this.#isBehind ||= changed || wasOutsideAt !== undefined;
    return changed;
  }

  /** Frames meant for this rover were not sent, and a station message may have been among them. */
  missedFrames(): void {
    this.#isBehind = true;
  }

  /** What the rover lacks, for when the stream is between epochs. */
  catchUp(nowMs: number): readonly RtcmFrame[] {
    return this.#isBehind && !this.withheld ? this.#introduce(nowMs, true) : NONE;
  }

  /** Returns `batch.frames` itself if the rover's stream is the shared one. */
  compose(batch: Batch, nowMs: number): readonly RtcmFrame[] {
    // Observations too: the rover would go on pairing them with a base made for somewhere else.
    if (this.#outside) return NONE;
    if (!this.#isLocated) return batch.hasStation ? withoutStations(batch.frames) : batch.frames;

    const lead = batch.startsBetweenEpochs ? this.#lead(batch, nowMs) : NONE;
    let body = batch.frames;
    if (batch.hasStation && this.#tailor) {
      body = this.#isBehind
        ? withoutStations(body)
        : body.map((frame) => (isStation(frame) ? this.#own(frame) : frame));
    }
    const trail = batch.endsBetweenEpochs ? this.catchUp(nowMs) : NONE;
    return lead.length + trail.length === 0 ? body : [...lead, ...body, ...trail];
  }

  #lead(batch: Batch, nowMs: number): readonly RtcmFrame[] {
    const isRepeat = this.#repeatsLeft > 0 && batch.hasObservations;
    if (isRepeat) this.#repeatsLeft--;
    if (this.#isBehind || isRepeat) return this.#introduce(nowMs, !batch.hasStation || !batch.frames.some(isBase));
    return nowMs >= this.#transformationDueMs ? this.#introduce(nowMs, false) : NONE;
  }

  #introduce(nowMs: number, withStations: boolean): readonly RtcmFrame[] {
    const transformation = this.#tailor?.transformation ?? NONE;
    this.#isBehind = false;
    if (transformation.length > 0) this.#transformationDueMs = nowMs + TRANSFORMATION_INTERVAL_MS;
    const stations = withStations ? this.shared.latestStations : NONE;
    return [...transformation, ...stations.map((frame) => this.#own(frame))];
  }

  #own(station: RtcmFrame): RtcmFrame {
    return this.#tailor?.station(station) ?? station;
  }
}

/** 1005 or 1006. */
export function isBase(frame: RtcmFrame): boolean {
  return isStation(frame) && messageType(frame) !== PHYSICAL_STATION;
}

function isStation(frame: RtcmFrame): boolean {
  return isStationType(messageType(frame));
}

function withoutStations(frames: readonly RtcmFrame[]): RtcmFrame[] {
  return frames.filter((frame) => !isStation(frame));
}
