import { type Clock, NEVER } from '../../common/clock.ts';
import { TRANSFORMATION_REPEAT_MS } from '../../common/durations.ts';
import { add } from '../../geodesy/coordinates.ts';
import { isMessageAt, messageType, type RtcmMessage, stationIdOf } from '../../rtcm/message.ts';
import { classOf, needsBase } from '../../rtcm/message-classes.ts';
import { isBaseType, readStation, withPosition } from '../../rtcm/station.ts';
import { type DeliveryPlan, needsRoverPosition } from '../plan.ts';
import type { JudgedBatch, ServedBases } from '../stream/judged-stream.ts';
import { Packet } from '../stream/packet.ts';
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
  /** Returns `batch.packet` itself if the rover's stream is the shared one. */
  compose(batch: JudgedBatch, nowMs: number): Packet;
  /** Messages meant for this rover were not sent, and a base may have been among them. */
  forget(): void;
}

/** Several clients throw away their first read or two, and would go on with the base that they remember. */
export const REPEATS_AFTER_JOINING = 2;
export const UNADJUSTED: Adjustment = { transformation: [] };

/**
 * Lets nothing that needs a base reach a rover before that base has, with its antenna and biases, and made for where
 * the rover now is.
 */
export class Gate implements Outlet {
  readonly position: RoverPosition | undefined;
  held: Held | undefined;
  #equipment: JudgedBatch['equipment'] | undefined;
  #transformationDueMs = NEVER;

  constructor(
    plan: DeliveryPlan,
    clock: Clock,
    /** How many writes of observations after the first base are to carry it again. */
    private repeatsLeft: number = REPEATS_AFTER_JOINING,
  ) {
    if (needsRoverPosition(plan)) this.position = new RoverPosition(plan, clock);
  }

  forget(): void {
    this.held = undefined;
    this.#equipment = undefined;
  }

  compose(batch: JudgedBatch, nowMs: number): Packet {
    const { packet, bases, hasStations, hasObservations } = batch;
    this.position?.noteBase(bases.list.at(-1));
    const wanted = this.position?.at(nowMs) ?? UNADJUSTED;
    if ('state' in wanted || bases.list.length === 0) {
      this.forget();
      return hasStations || hasObservations ? new Packet(packet.messages.filter(isUngated)) : packet;
    }
    const { held } = this;
    if (held?.bases.edition !== bases.edition)
      return new Packet(this.#withBases(batch, packet.messages, wanted, nowMs));
    // Within an epoch the rover keeps what it has, so that one epoch has one base.
    const adjustment = batch.startsBetweenEpochs ? wanted : held.adjustment;
    const isRepeat = hasObservations && this.repeatsLeft > 0;
    if (isRepeat) {
      this.repeatsLeft--;
      this.#equipment = undefined;
    }
    if (isRepeat || adjustment !== held.adjustment)
      return new Packet(this.#withBases(batch, packet.messages, adjustment, nowMs));

    const body = hasStations && adjustment.move ? new Packet(adjusted(packet.messages, adjustment)) : packet;
    if (adjustment !== wanted && batch.endsBetweenEpochs)
      return new Packet([body.bytes, ...this.#withBases(batch, [], wanted, nowMs)]);
    const isDue = nowMs >= this.#transformationDueMs && batch.startsBetweenEpochs && hasObservations;
    return isDue ? new Packet([...this.#transformation(adjustment, nowMs), body.bytes]) : body;
  }

  #withBases(
    batch: JudgedBatch,
    messages: readonly RtcmMessage[],
    adjustment: Adjustment,
    nowMs: number,
  ): RtcmMessage[] {
    const { bases, equipment } = batch;
    const led = ledByBases(messages, bases, equipment === this.#equipment ? [] : equipment);
    this.held = { bases, adjustment };
    this.#equipment = equipment;
    return [...this.#transformation(adjustment, nowMs), ...adjusted(led, adjustment)];
  }

  #transformation({ transformation }: Adjustment, nowMs: number): readonly RtcmMessage[] {
    if (transformation.length > 0) this.#transformationDueMs = nowMs + TRANSFORMATION_REPEAT_MS;
    return transformation;
  }
}

/** The messages, led by each base and each piece of equipment that does not come before the observations anyway. */
export function ledByBases(
  messages: readonly RtcmMessage[],
  { list }: ServedBases,
  equipment: readonly RtcmMessage[],
): RtcmMessage[] {
  const firstUse = messages.findIndex((message) => needsBase(classOf(message)));
  const early = firstUse < 0 ? messages : messages.slice(0, firstUse);
  const isEarly = (id: number): boolean =>
    early.some((message) => isBaseType(messageType(message)) && stationIdOf(message) === id);
  const lead = [
    ...list.flatMap(({ id, messages: own }) => (isEarly(id) ? [] : own)),
    ...equipment.filter((piece) => !early.some((message) => isMessageAt(message, 0, piece))),
  ];
  return [...lead, ...messages.filter((message) => !lead.some((sent) => isMessageAt(message, 0, sent)))];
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
