import { LONG_AGO } from '../../common/clock.ts';
import { LOGIN_FREED_MS, USUAL_REPEAT_MS } from '../../common/durations.ts';
import { NO_POSITION } from '../../delivery/gate/rover-position.ts';
import type { JudgedBatch } from '../../delivery/stream/judged-stream.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Gga } from '../../ntrip/gga.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { timeBetweenMs } from '../../rtcm/observation.ts';
import type { Route } from '../config/routes.ts';
import type { Context } from '../context.ts';
import { type Candidate, onEllipsoid } from '../mountpoints/candidates.ts';
import type { Channel, Subscriber } from '../mountpoints/channel.ts';
import { LOGIN_REFUSED_UPSTREAM } from '../mountpoints/refusals.ts';
import type { Lack, Supply } from '../mountpoints/supply.ts';
import type { Presence } from '../upstream/presence.ts';
import { DISPLACED, SEEMS_DISPLACED } from '../upstream/takeover.ts';
import type { Asker } from '../upstream/upstream.ts';
import { baseToTry, isOutOfRange } from './base-choice.ts';
import { BaseDirectory, type KnownBase } from './base-directory.ts';
import { BaseLink, type BaseLinkOwner, type Epoch } from './base-link.ts';
import type { NearestMountpoint } from './nearest-mountpoint.ts';

export interface NearestRover extends Asker {
  /** For a caster that lists its bases only to those who may use them. */
  readonly candidates?: readonly Candidate[] | undefined;
  readonly presence: Presence;
  onServed(): void;
  /** The caster will not have the rover's own login. */
  onRefusal(): void;
}

/** A login may be refused for some bases only. More tries than these could get it banned. */
const MOST_LOGIN_REFUSALS = 3;

/** Keeps one rover on the nearest working base, and hands it over between epochs. */
export class NearestSupply implements Supply, BaseLinkOwner {
  readonly #directory: BaseDirectory;
  /** A caster may allow a rover's own login one connection, so it must give up its base to try another. */
  readonly #hasOwnLogin: boolean;
  #rover: Subscriber | undefined;
  #gga: Gga | undefined;
  #position: Ecef | undefined;
  #present: BaseLink | undefined;
  #trial: BaseLink | undefined;
  /** The present base goes at the end of its epoch. */
  #isLeaving = false;
  #leftMs = LONG_AGO;
  #settledAt: Ecef | undefined;
  #lastEpoch: Epoch | undefined;
  /** The present base's, and the same with blanks for what it has not stated. */
  #equipment: { readonly own: readonly RtcmMessage[]; readonly completed: readonly RtcmMessage[] } | undefined;
  #hadBaseMs: number;
  #loginRefusals = 0;

  constructor(
    private readonly mountpoint: NearestMountpoint,
    private readonly asker: NearestRover,
  ) {
    this.#hasOwnLogin = typeof asker.caller === 'object';
    this.#hadBaseMs = mountpoint.context.clock.now();
    this.#directory = this.#hasOwnLogin ? new BaseDirectory() : mountpoint.directory;
  }

  get context(): Context {
    return this.mountpoint.context;
  }

  get route(): Route {
    return this.mountpoint.route;
  }

  get channel(): Channel | undefined {
    return this.#present?.channel;
  }

  get nextChannel(): Channel | undefined {
    return (this.#present ?? this.#trial)?.channel;
  }

  get lack(): Lack | undefined {
    if (this.nextChannel) return undefined;
    const { listing, route } = this.mountpoint;
    const position = this.#position;
    if (!position) return NO_POSITION as Lack;
    const base = this.#directory.nearest(position, Number.POSITIVE_INFINITY);
    if (!base && !Array.isArray(listing)) {
      return {
        state: 'waiting for the sourcetable',
        ...(listing instanceof CasterFailure && { why: listing.message }),
      };
    }
    if (!base) return { state: 'no base in range', why: `no single base with a position matches ${route.source}` };
    const distanceM = distance(base.position, position);
    if (distanceM < this.#maxDistanceM)
      return { state: 'no working base', ...(base.fault && { why: `${base.name}: ${base.fault}` }) };
    const why = `the nearest, ${base.name}, is ${Math.ceil(distanceM / 1000)} km away`;
    return { state: 'no base in range', why: `${why}, and maxDistance is ${this.#maxDistanceM / 1000} km` };
  }

  get #maxDistanceM(): number {
    return this.mountpoint.route.rule.nearest.maxDistanceM;
  }

  start(rover: Subscriber): void {
    this.#rover = rover;
  }

  stop(): void {
    this.#rover = undefined;
    this.#dropTrial();
    this.#dropPresent();
  }

  move(gga: Gga): void {
    const isFirst = !this.#gga;
    this.#gga = gga;
    this.#position = onEllipsoid(gga.position);
    if (isFirst) this.review(this.context.clock.now());
  }

  review(nowMs: number): void {
    void this.mountpoint.relist();
    const position = this.#position;
    const why = position && this.#whyToClose(nowMs);
    if (why) this.#rover?.end(why);
    // The session of a rover that has lost signal must not dial, or it would hold the login when the rover is back.
    if (!position || !this.#rover || (this.#hasOwnLogin && this.asker.presence.mayBeGone)) return;
    const candidates = this.asker.candidates ?? this.mountpoint.listing;
    if (this.#hasOwnLogin && Array.isArray(candidates)) this.#directory.relist(candidates, nowMs);
    const isWorking = this.#isWorking(this.#present, nowMs);
    const hasTrialFailed = !this.#isWorking(this.#trial, nowMs);
    const isTooFar = this.#present && isOutOfRange(this.#present.base, position, this.#maxDistanceM);
    const wasConnected = this.nextChannel?.feed.connection !== undefined;
    if (this.#trial?.endedWhy !== undefined) this.#dropTrial();
    if (this.#present?.endedWhy !== undefined) this.#dropPresent();

    const present = this.#present?.base;
    const wanted = baseToTry(
      this.#directory,
      {
        position,
        maxDistanceM: this.#maxDistanceM,
        present,
        working: isWorking && !isTooFar ? present : undefined,
        trial: this.#trial && { base: this.#trial.base, hasFailed: hasTrialFailed },
        settledAt: this.#hasOwnLogin ? this.#settledAt : undefined,
      },
      nowMs,
    );
    if (wanted !== this.#trial?.base) this.#dropTrial();
    if (isTooFar || (wanted && this.#hasOwnLogin)) this.#leaveAfterEpoch(!isWorking);
    else if (!wanted) this.#isLeaving = false;
    // On its own login the dial waits for the next review, so that the caster has seen the last connection close.
    if (wanted && !this.#trial && !(this.#hasOwnLogin && (this.#present || wasConnected))) this.#try(wanted, nowMs);
  }

  batchArrived(link: BaseLink, batch: JudgedBatch, nowMs: number): void {
    if (link !== this.#present) {
      if (link.epoch?.packet !== batch.packet || !batch.startsBetweenEpochs || !this.#mayTakeOver(link, nowMs)) return;
      this.#trial = undefined;
      this.#present = link;
      this.#settledAt = this.#position;
      this.#equipment = undefined;
      link.isRover = true;
      this.asker.onServed();
    }
    this.#lastEpoch = link.epoch;
    this.#rover?.deliver({ ...batch, equipment: this.#equipmentWith(batch) }, nowMs);
    if (this.#isLeaving && batch.endsBetweenEpochs) this.#dropPresent();
  }

  #equipmentWith({ equipment: own, bases }: JudgedBatch): readonly RtcmMessage[] {
    const [base] = bases.list;
    if (base && own !== this.#equipment?.own)
      this.#equipment = { own, completed: this.mountpoint.equipment.completed(base.id, own) };
    return this.#equipment?.completed ?? own;
  }

  #mayTakeOver(link: BaseLink, nowMs: number): boolean {
    const present = this.#present;
    const isWorking = present !== undefined && present.faultAt(nowMs, undefined) === undefined;
    if (present && isWorking && !link.isFitToReplace(present)) return false;
    // The base has stated its own position by now, which may not be its row's, and has shown how late it is.
    this.review(nowMs);
    if (link !== this.#trial) return false;
    this.#leaveAfterEpoch(!isWorking);
    // A receiver would make one epoch of two bases' observations that have the same time.
    const stepMs =
      link.epoch && this.#lastEpoch && timeBetweenMs(this.#lastEpoch.packet.messages, link.epoch.packet.messages);
    return (
      this.#present === undefined && (stepMs === undefined || stepMs > 0 || nowMs - this.#leftMs > USUAL_REPEAT_MS)
    );
  }

  #isWorking(link: BaseLink | undefined, nowMs: number): boolean {
    const fault = link?.faultAt(nowMs, this.#lastEpoch);
    if (fault !== undefined) link?.base.noteFailure(fault, nowMs);
    return fault === undefined;
  }

  /** Why the rover's session is to end, if it is. */
  #whyToClose(nowMs: number): string | undefined {
    const limit = this.context.config.timeouts.position;
    const { endedWhy } = this.#present ?? this.#trial ?? {};
    if (endedWhy === DISPLACED || endedWhy === SEEMS_DISPLACED) return endedWhy;
    if (endedWhy && this.#hasOwnLogin && this.asker.presence.mayBeGone)
      return 'it had stopped reporting, and lost its base';
    if (this.#isLoginRefused(nowMs)) {
      this.asker.onRefusal();
      return LOGIN_REFUSED_UPSTREAM;
    }
    if (this.#present && this.#present.faultAt(nowMs, undefined) === undefined) this.#hadBaseMs = nowMs;
    return nowMs - this.#hadBaseMs > limit * 1000 ? `it has had no working base for ${limit} s` : undefined;
  }

  /** Counts a refusal of the base that is being tried, and says whether there have been enough. */
  #isLoginRefused(nowMs: number): boolean {
    const trial = this.#trial;
    const failure = trial?.channel.feed.failure;
    if (!trial || failure?.kind !== 'login' || this.route.rule.access !== 'upstream') return false;
    trial.end(failure.message);
    trial.base.noteFailure(failure.message, nowMs);
    if (this.#lastEpoch) return false;
    const isUntried = (base: KnownBase): boolean => !base.isBackingOff(nowMs);
    const untried = this.#directory.nearest(this.#position as Ecef, this.#maxDistanceM, isUntried);
    return ++this.#loginRefusals >= MOST_LOGIN_REFUSALS || !untried;
  }

  #try(base: KnownBase, nowMs: number): void {
    const { caller, user, presence } = this.asker;
    const followsClose = this.#hasOwnLogin && nowMs - this.#leftMs < LOGIN_FREED_MS;
    const channel = this.mountpoint.channelOf(base, { caller, user, presence, gga: this.#gga, followsClose });
    this.#trial = new BaseLink(base, channel, this);
  }

  /** A base that has died in the middle of an epoch will not finish it. */
  #leaveAfterEpoch(isDead: boolean): void {
    this.#isLeaving = this.#present !== undefined;
    if (isDead || this.#present?.isBetweenEpochs) this.#dropPresent();
  }

  #dropPresent(): void {
    this.#isLeaving = false;
    if (!this.#present) return;
    this.#present.close();
    this.#present = undefined;
    this.#leftMs = this.context.clock.now();
  }

  #dropTrial(): void {
    this.#trial?.close();
    this.#trial = undefined;
  }
}
