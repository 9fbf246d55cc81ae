import { add } from '../../geodesy/coordinates.ts';
import { messageType, type RtcmMessage, stationIdOf } from '../../rtcm/message.ts';
import { classOf, needsBase } from '../../rtcm/message-classes.ts';
import { isBaseType, readStation, withPosition } from '../../rtcm/station.ts';
import { type DeliveryPlan, needsRoverPosition } from '../plan.ts';
import type { JudgedBatch, ServedBases } from '../stream/judged-stream.ts';
import type { Adjustment } from './adjustment.ts';
import { RoverPosition } from './rover-position.ts';

/** What one rover has been sent. */
export interface Held {
  readonly bases: ServedBases;
  readonly adjustment: Adjustment;
}

/** Makes one rover's stream out of the shared one. */
export interface Outlet {
  readonly held: Held | undefined;
  /** Set where the stream depends on the rover's position. */
  readonly position?: RoverPosition | undefined;
  /** Returns `batch.messages` itself if the rover's stream is the shared one. */
  compose(batch: JudgedBatch, nowMs: number): readonly RtcmMessage[];
  /** Messages meant for this rover were not sent, and a base may have been among them. */
  forget(): void;
}

/** Several clients throw away their first read or two, and would go on with the base that they remember. */
export const REPEATS_AFTER_JOINING = 2;
export const UNADJUSTED: Adjustment = { transformation: [] };
/** Five seconds, less the jitter that would otherwise slip it to the sixth epoch. */
const TRANSFORMATION_INTERVAL_MS = 4750;

/** Lets nothing that needs a base reach a rover before that base has, made for where the rover now is. */
export class Gate implements Outlet {
  readonly position: RoverPosition | undefined;
  held: Held | undefined;
  #transformationDueMs = Number.POSITIVE_INFINITY;

  constructor(
    plan: DeliveryPlan,
    /** How many writes of observations after the first base are to carry it again. */
    private repeatsLeft: number = REPEATS_AFTER_JOINING,
  ) {
    if (needsRoverPosition(plan)) this.position = new RoverPosition(plan);
  }

  forget(): void {
    this.held = undefined;
  }

  compose(batch: JudgedBatch, nowMs: number): readonly RtcmMessage[] {
    this.position?.noteBase(batch.bases.list.at(-1), nowMs);
    const wanted = this.position?.at(nowMs) ?? UNADJUSTED;
    if ('state' in wanted || batch.bases.list.length === 0) {
      this.forget();
      return batch.hasStations || batch.hasObservations ? batch.messages.filter(isUngated) : batch.messages;
    }
    const { held } = this;
    if (!held || held.bases.edition !== batch.bases.edition) return this.#withBases(batch, wanted, nowMs);
    // Within an epoch the rover keeps what it has, so that one epoch has one base.
    const adjustment = batch.startsBetweenEpochs ? wanted : held.adjustment;
    const isRepeat = batch.hasObservations && this.repeatsLeft > 0;
    if (isRepeat) this.repeatsLeft--;
    if (isRepeat || adjustment !== held.adjustment) return this.#withBases(batch, adjustment, nowMs);

    const body = batch.hasStations ? adjusted(batch.messages, adjustment) : batch.messages;
    if (adjustment !== wanted && batch.endsBetweenEpochs) {
      return [...body, ...this.#withBases({ ...batch, messages: [] }, wanted, nowMs)];
    }
    const isDue = nowMs >= this.#transformationDueMs && batch.startsBetweenEpochs && batch.hasObservations;
    return isDue ? [...this.#transformation(adjustment, nowMs), ...body] : body;
  }

  /** The batch, led by any transformation and by each base that does not come before the observations anyway. */
  #withBases({ messages, bases }: JudgedBatch, adjustment: Adjustment, nowMs: number): readonly RtcmMessage[] {
    this.held = { bases, adjustment };
    const firstUse = messages.findIndex((message) => needsBase(classOf(message)));
    const early = firstUse < 0 ? messages : messages.slice(0, firstUse);
    const lead = bases.list
      .filter(({ id }) => !early.some((message) => isBaseType(messageType(message)) && stationIdOf(message) === id))
      .flatMap((base) => base.messages);
    const transformation = this.#transformation(adjustment, nowMs);
    if (lead.length === 0 && adjustment === UNADJUSTED) return messages;
    const rest = messages.filter((message) => !lead.some((sent) => sent.equals(message)));
    return [...transformation, ...adjusted([...lead, ...rest], adjustment)];
  }

  #transformation({ transformation }: Adjustment, nowMs: number): readonly RtcmMessage[] {
    if (transformation.length > 0) this.#transformationDueMs = nowMs + TRANSFORMATION_INTERVAL_MS;
    return transformation;
  }
}

function isUngated(message: RtcmMessage): boolean {
  const messageClass = classOf(message);
  return messageClass !== 'station' && !needsBase(messageClass);
}

function adjusted(messages: readonly RtcmMessage[], { move }: Adjustment): readonly RtcmMessage[] {
  if (!move) return messages;
  return messages.map((message) => {
    const station = readStation(message);
    return station ? withPosition(message, add(station.position, move)) : message;
  });
}
