import type { StationBook } from '../../delivery/stations/station-book.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { PositionReport } from '../../ntrip/gga.ts';
import type { Batch } from '../../rtcm/epoch-batcher.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import type { Context } from '../context.ts';
import type { UpstreamCounters } from '../monitoring/counters.ts';
import { Backoff } from './backoff.ts';
import { type Caster, UNLISTED_MS } from './caster.ts';
import { Connection, type ConnectionOwner } from './connection.ts';
import type { DialPermit } from './dial-limiter.ts';
import type { Caller } from './endpoint.ts';
import { GgaUplink } from './gga-uplink.ts';
import { MessageRates } from './message-rates.ts';

export interface FeedHost {
  readonly name: string;
  readonly context: Context;
  readonly casters: Caster[];
  forget(feed: Feed): void;
}

export interface FeedOrder {
  readonly source: string;
  readonly caller: Caller;
  /** Undefined for a feed that belongs to one rover. */
  readonly sharedAs: string | undefined;
  /** It is known to send without being told a position. */
  readonly streamsUnasked: boolean;
  /** The upstream may rightly say nothing until it has the rover's position. */
  readonly waitsForPosition: boolean;
  readonly gga: PositionReport | undefined;
}

/** Why a listener has no use for the present connection. */
export interface Complaint {
  readonly why: string;
  readonly sinceMs: number;
  /** Nothing that the connection sends next can mend it. */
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

/** One upstream stream, kept going across reconnects and URLs while somebody listens. It knows nothing of stations. */
export class Feed implements ConnectionOwner {
  readonly rates = new MessageRates();
  readonly counts: UpstreamCounters;
  readonly #listeners = new Set<FeedListener>();
  readonly #uplink: GgaUplink;
  readonly #backoff = new Backoff();
  readonly #loginKey: string;
  readonly #waiters = new Set<(failure?: CasterFailure) => void>();
  #state: FeedState = { kind: 'connecting' };
  #connection: Connection | undefined;
  #earlierDataMs: number | undefined;
  /** The URLs still to try in this round, and what came of the others. */
  #untried: Caster[] = [];
  #failures: CasterFailure[] = [];
  #leaveQueue: (() => void) | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #outageTimer: NodeJS.Timeout | undefined;
  #lingerTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly host: FeedHost,
    readonly order: FeedOrder,
  ) {
    this.counts = host.context.counters.upstream(host.name);
    this.#uplink = new GgaUplink(order.gga);
    this.#loginKey = fingerprintOf(order.caller);
    queueMicrotask(() => this.#tryEveryUrl());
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

  get url(): string | undefined {
    return this.#connection?.caster.endpoint.label;
  }

  /** Of any connection. */
  get lastDataMs(): number | undefined {
    return this.#connection?.lastDataMs ?? this.#earlierDataMs;
  }

  get isWaitingForPosition(): boolean {
    return this.order.waitsForPosition && !this.#uplink.hasPosition && this.lastDataMs === undefined;
  }

  get mayBeVirtual(): boolean {
    return !this.order.streamsUnasked;
  }

  get silenceLimitMs(): number {
    return 1000 * this.host.context.config.timeouts[this.isWaitingForPosition ? 'position' : 'silence'];
  }

  /**
   * Calls back in the same turn as the upstream's answer, so that whoever joins then misses no byte. Returns the way
   * to stop waiting.
   */
  whenOpen(callback: (failure?: CasterFailure) => void): () => void {
    if (this.#state.kind === 'connecting') this.#waiters.add(callback);
    else callback('failure' in this.#state ? this.#state.failure : undefined);
    // A dial under way runs to its end even so: its outcome is what the next rover's wait depends on.
    return () => {
      if (this.#waiters.delete(callback) && !this.#isWanted && !this.#connection) this.end('nobody is waiting');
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

  /** Gives up a connection that no listener can use. While that may yet mend, only for the sake of another URL. */
  checkUse(nowMs: number): void {
    const { casters, context } = this.host;
    const isDue = ({ isFinal, sinceMs }: Complaint): boolean =>
      isFinal || (nowMs - sinceMs >= context.config.timeouts.silence * 1000 && casters.length > 1);
    const complaints = [...this.#listeners].map(({ complaint }) => complaint);
    if (!complaints[0] || !complaints.every((complaint) => complaint && isDue(complaint))) return;
    this.connection?.close(new CasterFailure('unusable', complaints[0].why));
  }

  offerPosition(gga: PositionReport): void {
    if (this.order.sharedAs !== undefined) return;
    const wasWaiting = this.isWaitingForPosition;
    this.#uplink.offer(gga);
    if (wasWaiting) this.connection?.watchForSilence();
  }

  keepTo(casters: readonly Caster[]): void {
    this.#untried = this.#untried.filter((caster) => casters.includes(caster));
    if (casters.some(({ endpoint }) => endpoint.label === this.url)) return;
    this.#untried = [...casters];
    this.#connection?.fail(new CasterFailure('dropped', 'its URL is no longer in the configuration'));
  }

  end(reason: string, failure: CasterFailure = new CasterFailure('dropped', reason)): void {
    if (this.#state.kind === 'ended') return;
    this.#state = { kind: 'ended', failure };
    this.#connection?.close();
    this.#leaveQueue?.();
    this.#uplink.disconnect();
    for (const timer of [this.#retryTimer, this.#outageTimer, this.#lingerTimer]) clearTimeout(timer);
    this.host.forget(this);
    for (const listener of this.#listeners) listener.end(reason);
    this.#answerWaiters(failure);
  }

  opened(): void {
    this.#state = { kind: 'open' };
    this.host.context.log.info(this.#logFields(), 'upstream connected');
    this.#uplink.connect((gga) => this.#connection?.send(gga));
    if (this.isWaitingForPosition) this.#endOutage();
    this.#answerWaiters();
    this.bookChanged();
    this.#checkDemand();
  }

  proved(): void {
    this.#endOutage();
    this.#connection?.caster.faults.delete(this.order.source);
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
  }

  failed(failure: CasterFailure): void {
    const { caster, lastDataMs } = this.#connection as Connection;
    this.host.context.log.warn(this.#logFields(), `upstream failed: ${failure.message}`);
    this.#earlierDataMs = this.lastDataMs;
    this.#connection = undefined;
    this.#uplink.disconnect();
    if (this.#isFinal(failure) && failure.kind === 'format') {
      caster.faults.set(this.order.source, {
        why: failure.message,
        unlistedUntilMs: Date.now() + UNLISTED_MS,
        refusedUntilMs: 0,
      });
    }
    // One that has given nothing of use does not end the round, or two such URLs would keep a third from its turn.
    if (lastDataMs !== undefined && failure.kind !== 'unusable') {
      this.#untried = this.#castersInTurn().filter((other) => other !== caster);
      this.#failures = [];
    } else if (this.#state.kind === 'open') {
      caster.noteFruitless(this.order.source);
    }
    if (this.#state.kind === 'open') {
      const { outage } = this.host.context.config.timeouts;
      this.#outageTimer ??= setTimeout(() => this.end(`the upstream has been down for ${outage} s`), outage * 1000);
      this.#state = { kind: 'retrying', failure, atMs: Date.now() };
      this.bookChanged();
    }
    this.#tryNextUrl(failure);
  }

  get #isWanted(): boolean {
    return this.#listeners.size + this.#waiters.size > 0;
  }

  /** A shared feed stays a little, since rovers come back. */
  #checkDemand(): void {
    clearTimeout(this.#lingerTimer);
    if (this.#isWanted || this.#state.kind === 'connecting' || this.#state.kind === 'ended') return;
    const unwanted = (): void => this.end('no rover is left');
    if (this.order.sharedAs === undefined) unwanted();
    else this.#lingerTimer = setTimeout(unwanted, this.host.context.config.timeouts.linger * 1000);
  }

  /** A base that has sent RTCM 3 and now only chatters is surveying in, and will be back. */
  #isFinal({ kind }: CasterFailure): boolean {
    return kind === 'unusable' || (kind === 'format' && this.lastDataMs === undefined);
  }

  #endOutage(): void {
    clearTimeout(this.#outageTimer);
    this.#outageTimer = undefined;
  }

  #castersInTurn(): Caster[] {
    const { source } = this.order;
    return this.host.casters.sort(
      (a, b) => +a.endpoint.seemsDown - +b.endpoint.seemsDown || a.disfavour(source) - b.disfavour(source),
    );
  }

  #tryEveryUrl(): void {
    const [first, ...rest] = this.#castersInTurn();
    this.#untried = rest;
    this.#failures = [];
    if (first && this.#state.kind !== 'ended') this.#dial(first);
  }

  #tryNextUrl(latest: CasterFailure): void {
    if (this.#state.kind === 'ended') return;
    this.#failures.push(latest);
    // What a caster has answered says more than another one being unreachable.
    const failure = this.#failures.find(({ kind }) => kind === 'login' || kind === 'mountpoint') ?? latest;
    const next = this.#untried.shift();
    if (next) {
      this.#dial(next);
    } else if (this.#state.kind === 'connecting' || this.#failures.every((each) => this.#isFinal(each))) {
      this.end(failure.message, failure);
    } else {
      this.#backoff.fail(failure);
      const limitsMs = this.host.casters.map((caster) =>
        caster.limiterFor(this.order.source).remainingMs(this.#loginKey),
      );
      const delayMs = Math.ceil(Math.max(this.#backoff.remainingMs, Math.min(...limitsMs))) + 1;
      this.#state = { kind: 'retrying', failure, atMs: Date.now() + delayMs };
      this.#retryTimer = setTimeout(() => this.#tryEveryUrl(), delayMs);
    }
  }

  #dial(caster: Caster): void {
    const limiter = caster.limiterFor(this.order.source);
    const decided = (outcome: DialPermit | CasterFailure): void => {
      if (outcome instanceof CasterFailure) this.#tryNextUrl(outcome);
      else this.#connection = new Connection(this, caster, outcome, this.order);
    };
    this.#leaveQueue = () => limiter.giveUp(decided);
    limiter.enter(this.#loginKey, decided);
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
