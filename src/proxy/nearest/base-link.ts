import type { JudgedBatch } from '../../delivery/stream/judged-stream.ts';
import type { CasterFailure } from '../../ntrip/errors.ts';
import { EQUIPMENT_LAYOUTS } from '../../rtcm/equipment.ts';
import { classOf } from '../../rtcm/message-classes.ts';
import type { Channel, Subscriber } from '../mountpoints/channel.ts';
import type { Packet } from '../mountpoints/packet.ts';
import type { Caster } from '../upstream/caster.ts';
import { DISPLACED, SEEMS_DISPLACED } from '../upstream/takeover.ts';
import type { KnownBase } from './base-directory.ts';

export interface BaseLinkOwner {
  /** `isEpoch` if the batch has observations that a rover can use. */
  batchArrived(link: BaseLink, batch: JudgedBatch, packet: Packet, nowMs: number, isEpoch: boolean): void;
}

/** Without an epoch that a rover can use, after which a base counts as dead. */
const DEAD_AFTER_MS = 5000;
/** Some bases state their position only every 30 s. */
const FIRST_BASE_LIMIT_MS = 35_000;
/** A caster may greet a newcomer with what it has stored of a base that is gone, so one epoch proves nothing. */
const PROOF_MS = 1500;
/** Most bases name their antenna every 10 s. */
const ANTENNA_PATIENCE_MS = 12_000;

/**
 * One rover's hold on one base's channel, whether it is served from it or only trying it. It watches the base's
 * health.
 */
export class BaseLink implements Subscriber {
  isRover = false;
  readonly #openedMs = Date.now();
  /** The first and the last epoch of its present run. */
  #workingSinceMs = 0;
  #epochMs = 0;
  #endedWhy: string | undefined;

  constructor(
    readonly base: KnownBase,
    readonly channel: Channel,
    private readonly owner: BaseLinkOwner,
  ) {
    channel.join(this);
  }

  /** Why its feed ended, if that was for the sake of a newer connection on its login. */
  get displacement(): string | undefined {
    return [DISPLACED, SEEMS_DISPLACED].find((reason) => reason === this.#endedWhy);
  }

  get hasEnded(): boolean {
    return this.#endedWhy !== undefined;
  }

  get hasWorked(): boolean {
    return this.#epochMs > 0;
  }

  get namesAntenna(): boolean {
    return [...EQUIPMENT_LAYOUTS.keys()].some((type) => this.channel.feed.book?.equipment.has(type));
  }

  /** Whether it may take a rover from a base that works. Without its antenna's name, heights are less exact. */
  isFitToReplace(other: BaseLink): boolean {
    const lacksAntenna = other.namesAntenna && !this.namesAntenna;
    return this.#epochMs - this.#workingSinceMs >= (lacksAntenna ? ANTENNA_PATIENCE_MS : PROOF_MS);
  }

  get isBetweenEpochs(): boolean {
    return this.channel.feed.connection?.isBetweenEpochs ?? true;
  }

  get failure(): CasterFailure | undefined {
    const { state } = this.channel.feed;
    return 'failure' in state ? state.failure : undefined;
  }

  /** Why the base is of no use, once that is clear. */
  faultAt(nowMs: number): string | undefined {
    if (this.#endedWhy !== undefined) return this.#endedWhy;
    const isOverdue = nowMs - (this.#epochMs || this.#openedMs) >= DEAD_AFTER_MS;
    if (!isOverdue && this.isRover) return undefined;
    const { verdict, feed } = this.channel;
    if (feed.isTakingOver) return undefined;
    const known = verdict?.kind === 'withhold' ? verdict.why : this.failure?.message;
    if (known || !isOverdue) return known;
    const isStarting = !this.hasWorked && nowMs - this.#openedMs < FIRST_BASE_LIMIT_MS;
    const isSending = nowMs - (feed.lastDataMs ?? 0) < DEAD_AFTER_MS;
    if (verdict?.kind !== 'waiting') return `no observations for ${DEAD_AFTER_MS / 1000} s`;
    return isStarting && isSending && !verdict.isFault ? undefined : (verdict.why ?? `waiting for ${verdict.awaited}`);
  }

  deliver(batch: JudgedBatch, packet: Packet, nowMs: number): void {
    const served = batch.bases.list.at(-1);
    const isEpoch = served !== undefined && batch.messages.some((message) => classOf(message) === 'observation');
    if (served) this.base.noteWorking(served.placement.before, nowMs);
    if (isEpoch) {
      if (nowMs - this.#epochMs >= DEAD_AFTER_MS && !this.isRover) this.#workingSinceMs = nowMs;
      this.#epochMs = nowMs;
    }
    this.owner.batchArrived(this, batch, packet, nowMs, isEpoch);
  }

  end(reason: string): void {
    this.#endedWhy = reason;
    this.channel.leave(this);
  }

  /** Lets the next dial on this login go at once, though this one was refused. */
  liftBackoff(casters: readonly Caster[]): void {
    for (const caster of casters) caster.limiterFor(this.base.name).liftBackoff(this.channel.feed);
  }

  close(): void {
    const { feed } = this.channel;
    this.channel.leave(this);
    // A dial on a rover's own login would otherwise run on beside the next.
    if (feed.order.sharedAs === undefined) feed.end('its rover is going to another base');
  }
}
