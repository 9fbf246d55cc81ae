import { NO_POSITION } from '../../delivery/gate/rover-position.ts';
import type { JudgedBatch } from '../../delivery/stream/judged-stream.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Gga } from '../../ntrip/gga.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { overlapsInTime } from '../../rtcm/observation.ts';
import type { Route } from '../config/routes.ts';
import type { Context } from '../context.ts';
import { type Candidate, onEllipsoid } from '../mountpoints/candidates.ts';
import type { Channel, Subscriber } from '../mountpoints/channel.ts';
import type { Packet } from '../mountpoints/packet.ts';
import { LOGIN_REFUSED_UPSTREAM } from '../mountpoints/refusals.ts';
import type { Lack, Supply } from '../mountpoints/supply.ts';
import type { Asker } from '../upstream/upstream.ts';
import { baseToTry, isOutOfRange } from './base-choice.ts';
import { BaseDirectory, type KnownBase } from './base-directory.ts';
import { BaseLink, type BaseLinkOwner } from './base-link.ts';
import type { NearestMountpoint, Reviewer } from './nearest-mountpoint.ts';
import { OwnLogin } from './own-login.ts';

export interface NearestRover extends Asker {
  /** For a caster that lists its bases only to those who may use them. */
  readonly candidates?: readonly Candidate[] | undefined;
  onServed(): void;
  /** The caster will not have the rover's own login. */
  onRefusal(): void;
}

/** Between two dials for one rover. A caster takes a moment to notice that a connection on a login has closed. */
const DIAL_PAUSE_MS = 300;
const REDIAL_PAUSE_MS = 2000;
const LOGIN_RETRY_MS = 900;
/** The most by which one base's stream may be behind another's. */
const LONGEST_LAG_MS = 10_000;
/** A login may be refused for some bases only. More tries than these could get it banned. */
const MOST_LOGIN_REFUSALS = 3;

/** Keeps one rover on the nearest working base, and hands it over between epochs. */
export class NearestSupply implements Supply, Reviewer, BaseLinkOwner {
  readonly #directory: BaseDirectory;
  /** Undefined where the rover shares its bases' connections. */
  readonly #ownLogin: OwnLogin | undefined;
  #rover: Subscriber | undefined;
  #gga: Gga | undefined;
  #position: Ecef | undefined;
  #present: BaseLink | undefined;
  #trial: BaseLink | undefined;
  /** The present base goes at the end of its epoch. */
  #isLeaving = false;
  #leftMs = 0;
  #lastEpoch: readonly RtcmMessage[] = [];
  #nextDialMs = 0;
  #hadBaseMs = Date.now();
  #loginRefusals = 0;

  constructor(
    private readonly mountpoint: NearestMountpoint,
    private readonly asker: NearestRover,
  ) {
    this.#ownLogin = typeof asker.caller === 'object' ? new OwnLogin() : undefined;
    this.#directory = this.#ownLogin ? new BaseDirectory() : mountpoint.directory;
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
    this.mountpoint.add(this);
  }

  stop(): void {
    this.#rover = undefined;
    this.mountpoint.remove(this);
    this.#dropTrial();
    this.#dropPresent();
  }

  move(gga: Gga): void {
    const isFirst = !this.#gga;
    this.#gga = gga;
    this.#ownLogin?.hearRover(Date.now());
    this.#position = onEllipsoid(gga.position);
    if (isFirst) this.review(Date.now());
  }

  review(nowMs: number): void {
    const position = this.#position;
    this.#retryIfLoginIsHeld(nowMs);
    const why = position && this.#whyToClose(nowMs);
    if (why) this.#rover?.end(why);
    if (!position || !this.#rover || this.#ownLogin?.mayDial(this.nextChannel?.feed) === false) return;
    const { listing } = this.mountpoint;
    const candidates = this.asker.candidates ?? listing;
    if (this.#ownLogin && Array.isArray(candidates)) this.#directory.relist(candidates, nowMs);
    const isWorking = this.#isWorking(this.#present, nowMs);
    const hasTrialFailed = !this.#isWorking(this.#trial, nowMs);
    if (this.#trial?.hasEnded) this.#dropTrial(nowMs + REDIAL_PAUSE_MS);
    const isTooFar = this.#present && isOutOfRange(this.#present.base, position, this.#maxDistanceM);
    if (this.#present?.hasEnded) this.#dropPresent();

    const present = this.#present?.base;
    const wanted = baseToTry(
      this.#directory,
      {
        position,
        maxDistanceM: this.#maxDistanceM,
        present,
        working: isWorking && !isTooFar ? present : undefined,
        trial: this.#trial && { base: this.#trial.base, hasFailed: hasTrialFailed },
        holdsOneConnection: this.#ownLogin !== undefined,
      },
      nowMs,
    );
    if (wanted !== this.#trial?.base) this.#dropTrial();
    if (isTooFar || (wanted && this.#ownLogin)) this.#leaveAfterEpoch(!isWorking);
    else if (!wanted) this.#isLeaving = false;
    if (wanted && !this.#trial) this.#try(wanted, nowMs);
  }

  batchArrived(link: BaseLink, batch: JudgedBatch, packet: Packet, nowMs: number, isEpoch: boolean): void {
    if (link === this.#present) {
      if (isEpoch) this.#lastEpoch = batch.messages;
      this.#deliver(batch, packet, nowMs);
      if (this.#isLeaving && batch.endsBetweenEpochs) this.#dropPresent();
    } else if (isEpoch && batch.startsBetweenEpochs && this.#mayTakeOver(link, batch, nowMs)) {
      this.#trial = undefined;
      this.#present = link;
      this.#lastEpoch = batch.messages;
      link.isRover = true;
      this.asker.onServed();
      const own = [...link.channel.equipmentBesides(batch.messages), ...batch.messages];
      const overwrites = batch.bases.list.flatMap(({ id }) => this.mountpoint.equipment.overwritesFor(id, own));
      this.#deliver({ ...batch, messages: [...overwrites, ...own] }, packet, nowMs);
    }
  }

  #deliver(batch: JudgedBatch, packet: Packet, nowMs: number): void {
    this.mountpoint.equipment.note(batch.messages);
    this.#rover?.deliver(batch, packet, nowMs);
  }

  #mayTakeOver(link: BaseLink, batch: JudgedBatch, nowMs: number): boolean {
    const present = this.#present;
    const isWorking = present !== undefined && present.faultAt(nowMs) === undefined;
    if (present && isWorking && !link.isFitToReplace(present)) return false;
    // The base has stated its own position by now, which may not be its row's.
    this.review(nowMs);
    if (link !== this.#trial) return false;
    this.#leaveAfterEpoch(!isWorking);
    // A receiver would make one epoch of two bases' observations that have the same time.
    const isLater = nowMs - this.#leftMs > LONGEST_LAG_MS || !overlapsInTime(batch.messages, this.#lastEpoch);
    return this.#present === undefined && isLater;
  }

  #isWorking(link: BaseLink | undefined, nowMs: number): boolean {
    const fault = link?.faultAt(nowMs);
    if (fault !== undefined) link?.base.noteFailure(fault, nowMs);
    return fault === undefined;
  }

  #retryIfLoginIsHeld(nowMs: number): void {
    if (!this.#trial || !this.#ownLogin?.mayStillBeHeld(this.#trial, nowMs - this.#leftMs)) return;
    this.#trial.liftBackoff(this.mountpoint.upstream.casters);
    this.#dropTrial(nowMs + LOGIN_RETRY_MS);
  }

  /** Why the rover's session is to end, if it is. */
  #whyToClose(nowMs: number): string | undefined {
    const limit = this.context.config.timeouts.position;
    const link = this.#present ?? this.#trial;
    if (link?.displacement) return link.displacement;
    if (this.#ownLogin?.isAbandoned(link)) return 'it had stopped reporting, and lost its base';
    if (this.#isLoginRefused(nowMs)) {
      this.asker.onRefusal();
      return LOGIN_REFUSED_UPSTREAM;
    }
    if (this.#present && this.#present.faultAt(nowMs) === undefined) this.#hadBaseMs = nowMs;
    return nowMs - this.#hadBaseMs > limit * 1000 ? `it has had no working base for ${limit} s` : undefined;
  }

  /** Counts a refusal of the base that is being tried, and says whether there have been enough. */
  #isLoginRefused(nowMs: number): boolean {
    const trial = this.#trial;
    if (trial?.failure?.kind !== 'login' || this.route.rule.access !== 'upstream') return false;
    trial.end(trial.failure.message);
    trial.base.noteFailure(trial.failure.message, nowMs);
    if (this.#lastEpoch.length > 0) return false;
    const isUntried = (base: KnownBase): boolean => !base.isBackingOff(nowMs);
    const untried = this.#directory.nearest(this.#position as Ecef, this.#maxDistanceM, isUntried);
    return ++this.#loginRefusals >= MOST_LOGIN_REFUSALS || !untried;
  }

  #try(base: KnownBase, nowMs: number): void {
    const isBarred = this.#ownLogin && this.#present !== undefined;
    const isPaused = nowMs < this.#nextDialMs && (this.#ownLogin || base.isBackingOff(nowMs));
    if (isBarred || isPaused) return;
    const { caller, user } = this.asker;
    this.#trial = new BaseLink(base, this.mountpoint.channelOf(base, { caller, user, gga: this.#gga }), this);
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
    this.#leftMs = Date.now();
    this.#nextDialMs = Date.now() + DIAL_PAUSE_MS;
  }

  #dropTrial(nextDialMs: number = Date.now() + DIAL_PAUSE_MS): void {
    if (!this.#trial) return;
    this.#trial.close();
    this.#trial = undefined;
    this.#nextDialMs = nextDialMs;
  }
}
