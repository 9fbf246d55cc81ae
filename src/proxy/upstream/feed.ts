import type { CoarseTimer } from '../../common/coarse-timer.ts';
import type { StationBook } from '../../delivery/stations/station-book.ts';
import type { Geodetic } from '../../geodesy/coordinates.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { PositionReport } from '../../ntrip/gga.ts';
import type { Batch } from '../../rtcm/epoch-batcher.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import type { Context } from '../context.ts';
import type { UpstreamCounters } from '../monitoring/counters.ts';
import { Backoff } from './backoff.ts';
import type { Caster } from './caster.ts';
import { Connection, type ConnectionOwner, type StreamRequest } from './connection.ts';
import type { Dialler, DialPermit } from './dial-limiter.ts';
import { GgaUplink } from './gga-uplink.ts';
import { MessageRates } from './message-rates.ts';
import { Presence } from './presence.ts';
import { Round } from './round.ts';
import { type Contender, displacerOf, SEEMS_DISPLACED, Takeover } from './takeover.ts';

export interface FeedHost {
  readonly name: string;
  readonly context: Context;
  readonly casters: Caster[];
  readonly hasAlternatives: boolean;
  readonly timer: CoarseTimer;
  readonly feeds: Iterable<Feed>;
  forget(feed: Feed): void;
}

export interface FeedSettings extends Omit<StreamRequest, 'hasAlternative'> {
  /** Feeds with the same owner and login may be one rover. It is the user's name, or '' for a rover's own login. */
  readonly owner: string | undefined;
  /** The rover's user name, for events and the log. */
  readonly user: string | undefined;
  readonly isListed: boolean;
}

/** Why a listener has no use for the present connection. */
export interface Complaint {
  readonly why: string;
  readonly sinceMs: number;
  /** Nothing that the connection sends later can make it usable. */
  readonly isFinal: boolean;
}

export interface FeedListener {
  readonly complaint: Complaint | undefined;
  /** The feed's book has changed, or is another. */
  review(nowMs: number): void;
  deliver(batch: Batch, nowMs: number): void;
  end(reason: string): void;
}

export type FeedState =
  | { readonly kind: 'connecting' | 'open' }
  | { readonly kind: 'retrying'; readonly failure: CasterFailure; readonly atMs: number }
  | { readonly kind: 'ended'; readonly failure: CasterFailure };

/** For how long a dial waits for the position that it would like to know first. */
const POSITION_PATIENCE_MS = 2000;
/** Connections that a caster drops together are all seen to close within this. */
const DROPPED_TOGETHER_MS = 200;
const CONTESTED_FOR_MS = 60_000;
/** In units of `timeouts.silence`. A network may need longer for its first base, and a base may observe every 30 s. */
const FIRST_BASE_SILENCES = 2;
const UNOBSERVED_SILENCES = 2.5;

let lastSerial = 0;

/** One upstream stream, kept going across reconnects and URLs while somebody listens. It knows nothing of stations. */
export class Feed implements ConnectionOwner, Contender, Dialler {
  readonly serial = ++lastSerial;
  readonly login: string;
  readonly presence = new Presence();
  readonly rates = new MessageRates();
  readonly counts: UpstreamCounters;
  dialledMs = 0;
  contestedMs = Number.NEGATIVE_INFINITY;
  readonly #listeners = new Set<FeedListener>();
  readonly #uplink: GgaUplink;
  readonly #backoff = new Backoff();
  readonly #waiters = new Set<(failure?: CasterFailure) => void>();
  #state: FeedState = { kind: 'connecting' };
  #connection: Connection | undefined;
  #earlierDataMs: number | undefined;
  #round: Round;
  #takeover: Takeover | undefined;
  /** Withdraws from whatever the next dial is waiting for: its turn, or the end of a back-off. */
  #cancelDial: (() => void) | undefined;
  /** Set while a dial waits for the rover's position. */
  #dialNow: (() => void) | undefined;
  #outageTimer: NodeJS.Timeout | undefined;
  #lingerTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly host: FeedHost,
    readonly order: FeedSettings,
  ) {
    this.counts = host.context.counters.upstream(host.name);
    this.login = fingerprintOf(order.caller);
    // A position that is repeated for a rover that has gone would keep its login from it when it comes back.
    this.#uplink = new GgaUplink(order.gga, () => !this.presence.isOverdue && !this.isContested);
    this.#round = new Round(host.casters, order.source);
    queueMicrotask(() => this.#connection ?? this.#startRound());
  }

  get timer(): CoarseTimer {
    return this.host.timer;
  }

  get state(): FeedState {
    return this.#state;
  }

  /** Undefined unless one is open. */
  get connection(): Connection | undefined {
    return this.#state.kind === 'open' ? this.#connection : undefined;
  }

  get book(): StationBook | undefined {
    return this.connection?.book;
  }

  get caster(): Caster | undefined {
    return this.connection?.caster;
  }

  get arrivedMs(): number | undefined {
    return this.#connection && this.#earlierDataMs === undefined ? this.dialledMs : undefined;
  }

  get url(): string | undefined {
    return this.#connection?.caster.endpoint.label;
  }

  /** Of the present connection, or else of the last that had data. */
  get lastDataMs(): number | undefined {
    return this.#connection?.lastDataMs ?? this.#earlierDataMs;
  }

  get isWanted(): boolean {
    return this.#listeners.size + this.#waiters.size > 0;
  }

  /** The caster has refused this feed, which is finding out whether an older connection holds its login. */
  get isTakingOver(): boolean {
    return this.#takeover !== undefined;
  }

  get isWaitingForPosition(): boolean {
    return this.order.waitsForPosition && !this.#uplink.latest && this.lastDataMs === undefined;
  }

  get position(): Geodetic | undefined {
    return this.order.sharedAs === undefined && !this.order.streamsUnasked ? this.#uplink.latest?.position : undefined;
  }

  /** A newer feed on its login has lately been turned away. */
  get isContested(): boolean {
    return Date.now() - this.contestedMs < CONTESTED_FOR_MS;
  }

  get silenceLimitMs(): number {
    const { position, silence } = this.host.context.config.timeouts;
    if (this.isWaitingForPosition) return 1000 * position;
    const isMakingBase = this.order.waitsForPosition && this.lastDataMs === undefined && !this.host.hasAlternatives;
    return 1000 * silence * (isMakingBase ? FIRST_BASE_SILENCES : 1);
  }

  /**
   * Calls back in the same turn as the upstream's answer, so that whoever joins then misses no byte. Returns the way
   * to stop waiting.
   */
  whenOpen(callback: (failure?: CasterFailure) => void): () => void {
    if (this.#state.kind === 'connecting') this.#waiters.add(callback);
    else callback('failure' in this.#state ? this.#state.failure : undefined);
    return () => {
      if (this.#waiters.delete(callback)) this.#checkDemand();
    };
  }

  listen(listener: FeedListener): void {
    this.#listeners.add(listener);
    this.#checkDemand();
  }

  unlisten(listener: FeedListener): void {
    this.#listeners.delete(listener);
    this.#checkDemand();
  }

  /** Closes a connection that no listener can use. If it may yet become usable, only to try another URL. */
  checkUse(nowMs: number): void {
    const { hasAlternatives, context } = this.host;
    const isDue = ({ isFinal, sinceMs }: Complaint): boolean =>
      isFinal || (nowMs - sinceMs >= context.config.timeouts.silence * 1000 && hasAlternatives);
    const complaints = [...this.#listeners].map(({ complaint }) => complaint);
    if (!complaints[0] || !complaints.every((complaint) => complaint && isDue(complaint))) return;
    this.connection?.close(new CasterFailure('unusable', complaints[0].why));
  }

  offerPosition(gga: PositionReport): void {
    if (this.order.sharedAs !== undefined) return;
    const wasWaiting = this.isWaitingForPosition;
    this.#uplink.offer(gga);
    if (wasWaiting) this.connection?.watchForSilence();
    this.#dialNow?.();
  }

  /** Dials at once, for a source that is known to be back. */
  redial(): void {
    if (this.#state.kind === 'open') return;
    this.#cancelDial?.();
    this.#connection?.close();
    this.#takeover?.abandon();
    this.#takeover = undefined;
    this.#backoff.reset();
    this.#startRound();
  }

  keepTo(casters: readonly Caster[]): void {
    if (!this.#connection || casters.some(({ endpoint }) => endpoint.label === this.url)) return;
    this.#round = new Round(casters, this.order.source);
    this.#connection.fail(new CasterFailure('dropped', 'its URL is no longer in the configuration'));
  }

  standAside(): () => void {
    if (this.#state.kind !== 'open') return () => {};
    this.#connection?.close();
    const { source, user } = this.order;
    const why = 'a newer connection may need its login';
    this.host.context.events.add('upstream', `${this.url}: closed, since ${why}`, { source, user });
    this.host.context.log.warn(this.#logFields(), `upstream closed: ${why}`);
    this.#disconnected(new CasterFailure('dropped', why));
    return () => {
      // A rover that has stopped reporting would only take the login again, so the dial waits for its next position.
      if (this.presence.isOverdue) this.#dialNow = (): void => this.#startRound();
      else this.#startRound();
    };
  }

  end(reason: string, failure: CasterFailure = new CasterFailure('dropped', reason)): void {
    if (this.#state.kind === 'ended') return;
    this.#state = { kind: 'ended', failure };
    this.#connection?.close();
    if (this.#connection?.lastDataMs) this.#connection.caster.limiterFor(this.order.source).liftBackoff(this);
    this.#cancelDial?.();
    this.#takeover?.abandon();
    this.#uplink.disconnect();
    for (const timer of [this.#outageTimer, this.#lingerTimer]) clearTimeout(timer);
    this.host.forget(this);
    for (const listener of this.#listeners) listener.end(reason);
    this.#answerWaiters(failure);
  }

  wantsPosition(): void {
    this.#uplink.connect((gga) => this.#connection?.send(gga));
  }

  opened(): void {
    this.#state = { kind: 'open' };
    this.host.context.log.info(this.#logFields(), 'upstream connected');
    this.wantsPosition();
    if (this.isWaitingForPosition) this.#endOutage();
    this.#answerWaiters();
    this.bookChanged();
    this.#checkDemand();
  }

  proved(): void {
    this.#endOutage();
    this.#takeover?.complete();
    this.#takeover = undefined;
    this.caster?.faults.delete(this.order.source);
  }

  sustained(): void {
    this.#backoff.reset();
  }

  bookChanged(): void {
    const nowMs = Date.now();
    for (const listener of this.#listeners) listener.review(nowMs);
  }

  batchArrived(batch: Batch, nowMs: number): void {
    const connection = this.#connection;
    this.rates.count(batch.messages, nowMs);
    for (const listener of this.#listeners) if (connection === this.#connection) listener.deliver(batch, nowMs);
    const { hasAlternatives, context } = this.host;
    const limitMs = UNOBSERVED_SILENCES * 1000 * context.config.timeouts.silence;
    if (hasAlternatives && connection?.lacksObservations(nowMs - limitMs)) {
      connection.caster.noteUseless(this.order.source);
      connection.close(new CasterFailure('dropped', `no observations for ${limitMs / 1000} s`));
    }
  }

  failed(failure: CasterFailure): void {
    const { caster, lastDataMs } = this.#connection as Connection;
    const { source, user } = this.order;
    const { casters, feeds, context } = this.host;
    const [wasOpen, wasOfUse] = [this.#state.kind === 'open', lastDataMs !== undefined && failure.kind !== 'unusable'];
    context.log.warn(this.#logFields(), `upstream failed: ${failure.message}`);
    context.events.add('upstream', `${this.url}: ${failure.message}`, { source, user: wasOpen ? user : undefined });
    if (this.#isFinal(failure) && failure.kind === 'format') caster.noteForeign(source, failure.message);
    if (wasOpen && !wasOfUse) caster.noteUseless(source);
    // A URL that gave nothing of use does not end the round, or two such URLs would keep a third from its turn.
    if (wasOfUse)
      this.#round = new Round(
        casters.filter((other) => other !== caster),
        source,
      );
    this.#disconnected(failure);

    const wasDropped = wasOpen && failure.kind !== 'unusable' && failure.kind !== 'format';
    const displacer = wasDropped && lastDataMs !== undefined && displacerOf(this, feeds);
    const { isOverdue, isLate } = this.presence;
    if (wasDropped && (isOverdue || (this.isContested && isLate)))
      this.end('it had stopped reporting, and the caster has dropped it');
    else if (displacer) this.#yieldTo(displacer, failure);
    else if (lastDataMs !== undefined || !this.#tryTakeover(caster, failure, !wasOpen)) this.#tryNextUrl(failure);
  }

  /** Ends this feed for the newer one's sake, unless the caster drops that too, which shows an ordinary outage. */
  #yieldTo(newer: Contender, failure: CasterFailure): void {
    this.#dialAfter(DROPPED_TOGETHER_MS, () =>
      newer.arrivedMs !== undefined ? this.end(SEEMS_DISPLACED) : this.#tryNextUrl(failure),
    );
  }

  #disconnected(failure: CasterFailure): void {
    this.#earlierDataMs = this.lastDataMs;
    this.#connection = undefined;
    this.#uplink.disconnect();
    if (this.#state.kind !== 'open') return;
    this.#awaitRetry(failure, 0);
    this.bookChanged();
  }

  /** Starts or continues a takeover if an older connection may hold the login. Returns whether one is under way. */
  #tryTakeover(caster: Caster, failure: CasterFailure, isRefused: boolean): boolean {
    const mayBeTheLogin = failure.kind !== 'format' && (failure.kind !== 'mountpoint' || this.order.isListed);
    if (mayBeTheLogin && this.#state.kind !== 'ended')
      this.#takeover ??= Takeover.against(this.host.feeds, this, caster, isRefused);
    const redial = (): void => {
      caster.limiterFor(this.order.source).liftBackoff(this);
      this.#dial(caster);
    };
    this.#takeover?.proceed(redial, () => this.#tryNextUrl(failure));
    return this.#takeover !== undefined;
  }

  /** Ends a feed that nobody listens to. A shared one lingers first, since rovers come back. */
  #checkDemand(): void {
    clearTimeout(this.#lingerTimer);
    // A dial under way runs to its end even so: its outcome is what the next rover's wait depends on.
    if (this.isWanted || this.#state.kind === 'ended' || (this.#state.kind === 'connecting' && this.#connection))
      return;
    const unwanted = (): void => this.end('no rover is left');
    if (this.order.sharedAs === undefined || this.#state.kind === 'connecting') unwanted();
    else this.#lingerTimer = setTimeout(unwanted, this.host.context.config.timeouts.linger * 1000);
  }

  /** A base that has sent RTCM 3 and now only chatters is surveying in, and will be back. */
  #isFinal({ kind }: CasterFailure): boolean {
    return kind === 'unusable' || (kind === 'format' && this.lastDataMs === undefined);
  }

  #awaitRetry(failure: CasterFailure, delayMs: number): void {
    const { outage } = this.host.context.config.timeouts;
    const why = failure.kind === 'position' ? failure.message : `the upstream has been down for ${outage} s`;
    this.#outageTimer ??= setTimeout(() => this.end(why), outage * 1000);
    this.#state = { kind: 'retrying', failure, atMs: Date.now() + delayMs };
  }

  #endOutage(): void {
    clearTimeout(this.#outageTimer);
    this.#outageTimer = undefined;
  }

  #startRound(): void {
    if (this.#state.kind === 'ended') return;
    this.#dialNow = undefined;
    this.#round = new Round(this.host.casters, this.order.source);
    this.#dial(this.#round.next(this.host.casters) as Caster);
  }

  #tryNextUrl(latest: CasterFailure): void {
    this.#takeover?.abandon();
    this.#takeover = undefined;
    if (this.#state.kind === 'ended') return;
    this.#round.failures.push(latest);
    const next = this.#round.next(this.host.casters);
    const { outcome: failure, failures } = this.#round;
    // A rover that was accepted before the caster had answered waits as it would in an outage, unless it is at fault.
    const mayWait = this.#listeners.size > 0 && failure.kind !== 'login' && failure.kind !== 'mountpoint';
    if (next) {
      this.#dial(next);
    } else if ((this.#state.kind === 'connecting' && !mayWait) || failures.every((each) => this.#isFinal(each))) {
      this.end(failure.message, failure);
    } else {
      this.#backoff.fail(failure);
      const limitsMs = this.host.casters.map((caster) => caster.limiterFor(this.order.source).remainingMs(this));
      const delayMs = Math.ceil(Math.max(this.#backoff.remainingMs, Math.min(...limitsMs))) + 1;
      this.#awaitRetry(failure, delayMs);
      this.#dialAfter(delayMs, () => this.#startRound());
      this.#answerWaiters(failure);
    }
  }

  #dialAfter(delayMs: number, dial: () => void): void {
    const timer = setTimeout(dial, delayMs);
    this.#cancelDial = (): void => clearTimeout(timer);
  }

  #dial(caster: Caster): void {
    const limiter = caster.limiterFor(this.order.source);
    const decided = (outcome: DialPermit | CasterFailure): void => {
      if (outcome instanceof CasterFailure) {
        this.#tryNextUrl(outcome);
        return;
      }
      this.dialledMs = Date.now();
      const request = { ...this.order, gga: this.#uplink.latest, hasAlternative: this.#round.hasMore };
      this.#connection = new Connection(this, caster, outcome, request);
    };
    const enter = (): void => {
      this.#cancelDial?.();
      this.#dialNow = undefined;
      this.#cancelDial = (): void => limiter.giveUp(decided);
      limiter.enter(this, decided);
    };
    const { sharedAs, streamsUnasked } = this.order;
    if (this.position || sharedAs !== undefined || streamsUnasked || !limiter.needsPosition(this)) {
      enter();
      return;
    }
    // Most rovers send their position only once they have been accepted.
    this.#dialNow = enter;
    this.#dialAfter(POSITION_PATIENCE_MS, enter);
    this.#answerWaiters();
  }

  #answerWaiters(failure?: CasterFailure): void {
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    for (const answer of waiters) answer(failure);
  }

  #logFields(): object {
    return { upstream: this.host.name, url: this.url, source: this.order.source };
  }
}
