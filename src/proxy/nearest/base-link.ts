import { LONG_AGO } from '../../common/clock.ts';
import { NEXT_EPOCH_MS, STALE_MS, USUAL_REPEAT_MS } from '../../common/durations.ts';
import type { JudgedBatch } from '../../delivery/stream/judged-stream.ts';
import type { Packet } from '../../delivery/stream/packet.ts';
import { EQUIPMENT_LAYOUTS } from '../../rtcm/equipment.ts';
import { messageType } from '../../rtcm/message.ts';
import { observesSatellites, timeBetweenMs } from '../../rtcm/observation.ts';
import type { Channel, Subscriber } from '../mountpoints/channel.ts';
import type { KnownBase } from './base-directory.ts';

export interface BaseLinkOwner {
  batchArrived(link: BaseLink, batch: JudgedBatch, nowMs: number): void;
}

/** Observations that a rover can use, and when they came. */
export interface Epoch {
  readonly packet: Packet;
  readonly arrivedMs: number;
}

/**
 * One rover's hold on one base's channel, whether it is served from it or only trying it. It watches the base's
 * health.
 */
export class BaseLink implements Subscriber {
  isRover = false;
  epoch: Epoch | undefined;
  endedWhy: string | undefined;
  readonly #openedMs: number;
  #workingSinceMs = LONG_AGO;

  constructor(
    readonly base: KnownBase,
    readonly channel: Channel,
    private readonly owner: BaseLinkOwner,
  ) {
    this.#openedMs = channel.context.clock.now();
    channel.join(this);
  }

  get isBetweenEpochs(): boolean {
    return this.channel.isBetweenEpochs;
  }

  get #namesAntenna(): boolean {
    return this.channel.feed.source?.equipment.some((message) => EQUIPMENT_LAYOUTS.has(messageType(message))) ?? false;
  }

  /**
   * Whether it may take a rover from a base that works. A caster may greet a newcomer with what it has stored of a
   * base that is gone, so one epoch proves nothing. Without its antenna's name, heights are less exact.
   */
  isFitToReplace(other: BaseLink): boolean {
    const lacksAntenna = other.#namesAntenna && !this.#namesAntenna;
    return (
      (this.epoch?.arrivedMs ?? LONG_AGO) - this.#workingSinceMs >= (lacksAntenna ? USUAL_REPEAT_MS : NEXT_EPOCH_MS)
    );
  }

  /** Why the base is of no use, once that is clear. `last` is the last epoch that the rover had from any base. */
  faultAt(nowMs: number, last: Epoch | undefined): string | undefined {
    if (this.endedWhy !== undefined) return this.endedWhy;
    const { verdict, feed } = this.channel;
    const isOverdue = nowMs - (this.epoch?.arrivedMs ?? this.#openedMs) >= STALE_MS;
    if (!isOverdue && this.isRover) return undefined;
    const known = verdict?.kind === 'withhold' ? verdict.why : feed.failure?.message;
    if (known || !isOverdue) return known ?? this.#whyBehind(last);
    if (verdict?.kind !== 'waiting') return `no satellite has been observed for ${STALE_MS / 1000} s`;
    // A base that is sending is waited for, however seldom it states itself. The judge says when that is too long.
    const isStarting = !this.epoch && !verdict.isFault && nowMs - (feed.source?.observedMs ?? LONG_AGO) < STALE_MS;
    return isStarting ? undefined : (verdict.why ?? `waiting for ${verdict.awaited}`);
  }

  deliver(batch: JudgedBatch, nowMs: number): void {
    const served = batch.bases.list.at(-1);
    if (served) this.base.noteWorking(served.placement.before, nowMs);
    if (served && batch.hasObservations && batch.packet.messages.some(observesSatellites)) {
      if (nowMs - (this.epoch?.arrivedMs ?? LONG_AGO) >= STALE_MS) this.#workingSinceMs = nowMs;
      this.epoch = { packet: batch.packet, arrivedMs: nowMs };
    }
    this.owner.batchArrived(this, batch, nowMs);
  }

  end(reason: string): void {
    this.endedWhy = reason;
    this.channel.leave(this);
  }

  close(): void {
    const { feed } = this.channel;
    this.channel.leave(this);
    // A dial on a rover's own login would otherwise run on beside the next.
    if (feed.order.sharedAs === undefined) feed.end('its rover is going to another base');
  }

  #whyBehind(last: Epoch | undefined): string | undefined {
    if (!this.epoch || !last) return undefined;
    const stepMs = timeBetweenMs(last.packet.messages, this.epoch.packet.messages);
    const lagMs = stepMs === undefined ? 0 : this.epoch.arrivedMs - last.arrivedMs - stepMs;
    return lagMs > STALE_MS ? `its observations are ${Math.round(lagMs / 1000)} s behind another base's` : undefined;
  }
}
