import type { SourceFacts } from '../../delivery/base-mover.ts';
import type { Batch } from '../../delivery/epoch-batcher.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { messageType, type RtcmFrame } from '../../rtcm/frame.ts';
import { isStationType } from '../../rtcm/station.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import { Channel } from '../channel.ts';
import type { Context } from '../context.ts';
import { isSameStream, type Route } from '../routes.ts';
import type { UpstreamTally } from '../tallies.ts';
import { Backoff } from './backoff.ts';
import type { DialGate, Pass } from './dial-gate.ts';
import type { Caller, Endpoint } from './endpoint.ts';
import { GgaUplink } from './gga-uplink.ts';
import { Line, type LineOwner } from './line.ts';
import { MessageRates } from './message-rates.ts';

export interface Target {
  readonly endpoint: Endpoint;
  readonly gate: DialGate;
}

export interface FeedHost {
  readonly name: string;
  readonly context: Context;
  targetsFor(source: string): Target[];
  factsOf(source: string): SourceFacts;
  noteFormat(source: string, isRtcm3: boolean): void;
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
  readonly gga: string | undefined;
}

export type FeedState =
  | { readonly kind: 'connecting' | 'open' }
  | { readonly kind: 'retrying'; readonly failure: CasterFailure; readonly atMs: number }
  | { readonly kind: 'ended'; readonly failure: CasterFailure };

/** One upstream stream, kept going across reconnects and URLs for as long as somebody listens. */
export class Feed implements LineOwner {
  readonly channels = new Map<string, Channel>();
  readonly rates = new MessageRates();
  readonly tally: UpstreamTally;
  lastDataMs: number | undefined;
  readonly #uplink: GgaUplink;
  readonly #backoff = new Backoff();
  readonly #loginKey: string;
  /** The present connection's newest station message of each type, oldest first, for channels that start later. */
  readonly #stations = new Map<number, { readonly frame: RtcmFrame; readonly atMs: number }>();
  readonly #waiters = new Set<(failure?: CasterFailure) => void>();
  #state: FeedState = { kind: 'connecting' };
  #line: Line | undefined;
  /** The URLs still to try before waiting. */
  #untried: Target[] = [];
  /** What a caster has answered in this round, which says more than another one being unreachable. */
  #answer: CasterFailure | undefined;
  #leaveQueue: (() => void) | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #outageTimer: NodeJS.Timeout | undefined;
  #lingerTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly host: FeedHost,
    readonly order: FeedOrder,
  ) {
    this.tally = host.context.tallies.upstream(host.name);
    this.#uplink = new GgaUplink(order.gga);
    this.#loginKey = fingerprintOf(order.caller);
    queueMicrotask(() => this.#tryEveryUrl());
  }

  get state(): FeedState {
    return this.#state;
  }

  get url(): string | undefined {
    return this.#line?.endpoint.label;
  }

  get isBetweenEpochs(): boolean {
    return this.#line?.isBetweenEpochs ?? true;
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
      if (this.#waiters.delete(callback) && this.#waiters.size === 0 && !this.#line) this.end('nobody is waiting');
    };
  }

  channelFor(route: Route): Channel {
    const existing = this.channels.get(route.name);
    if (existing && isSameStream(route, existing.route)) return existing;
    const channel = new Channel(route, this, this.host.factsOf(route.source), this.host.context);
    this.channels.set(route.name, channel);
    const stations = [...this.#stations.values()];
    channel.rewriter.lookAhead(stations.map(({ frame }) => frame));
    for (const { frame, atMs } of stations) channel.rewriter.rewrite([frame], atMs);
    return channel;
  }

  dropChannel(channel: Channel, reason: string): void {
    this.channels.delete(channel.route.name);
    channel.end(reason);
  }

  offerPosition(sentence: string): void {
    if (this.order.sharedAs !== undefined) return;
    const wasWaiting = this.isWaitingForPosition;
    this.#uplink.offer(sentence);
    if (wasWaiting && this.#state.kind === 'open') this.#line?.watchForSilence();
  }

  /** For whenever somebody joins or leaves. A shared feed stays a little, since rovers come back. */
  checkDemand(): void {
    clearTimeout(this.#lingerTimer);
    const isWanted = [...this.channels.values()].some((channel) => channel.subscribers.size > 0);
    if (isWanted || this.#state.kind === 'connecting' || this.#state.kind === 'ended') return;
    const unwanted = (): void => this.end('no rover is left');
    if (this.order.sharedAs === undefined) unwanted();
    else this.#lingerTimer = setTimeout(unwanted, this.host.context.config.timeouts.linger * 1000);
  }

  keepTo(endpoints: readonly Endpoint[]): void {
    if (endpoints.some(({ label }) => label === this.url)) return;
    this.#line?.fail(new CasterFailure('dropped', 'its URL is no longer in the configuration'));
  }

  end(reason: string, failure: CasterFailure = new CasterFailure('dropped', reason)): void {
    if (this.#state.kind === 'ended') return;
    this.#state = { kind: 'ended', failure };
    this.#line?.close();
    this.#leaveQueue?.();
    this.#uplink.disconnect();
    for (const timer of [this.#retryTimer, this.#outageTimer, this.#lingerTimer]) clearTimeout(timer);
    this.host.forget(this);
    for (const channel of this.channels.values()) channel.end(reason);
    this.#answerWaiters(failure);
  }

  lineOpened(): void {
    this.#state = { kind: 'open' };
    this.host.context.log.info(this.#logFields(), 'upstream connected');
    this.#uplink.connect((sentence) => this.#line?.send(sentence));
    if (this.isWaitingForPosition) this.#endOutage();
    this.#answerWaiters();
    this.checkDemand();
  }

  lineProved(): void {
    this.lastDataMs = Date.now();
    this.#endOutage();
    this.host.noteFormat(this.order.source, true);
  }

  lineSustained(): void {
    this.#backoff.reset();
  }

  batchArrived(batch: Batch): void {
    const nowMs = Date.now();
    this.lastDataMs = nowMs;
    for (const channel of this.channels.values()) channel.deliver(batch, nowMs);
    this.rates.count(batch.frames, nowMs);
    if (!batch.hasStation || this.order.sharedAs === undefined) return;
    for (const frame of batch.frames) {
      const type = messageType(frame);
      if (!isStationType(type)) continue;
      this.#stations.delete(type);
      this.#stations.set(type, { frame: Buffer.from(frame), atMs: nowMs });
    }
  }

  lineFailed(failure: CasterFailure): void {
    this.host.context.log.warn(this.#logFields(), `upstream failed: ${failure.message}`);
    const failed = this.#line?.endpoint;
    this.#line = undefined;
    this.#uplink.disconnect();
    this.#stations.clear();
    for (const channel of this.channels.values()) channel.rewriter.forgetStations(Date.now());
    // A base that has sent RTCM 3 and now only chatters is surveying in, and will be back.
    if (failure.kind === 'format' && this.lastDataMs === undefined) {
      this.host.noteFormat(this.order.source, false);
      this.end(failure.message, failure);
      return;
    }
    if (this.#state.kind === 'open') {
      const { outage } = this.host.context.config.timeouts;
      this.#outageTimer ??= setTimeout(() => this.end(`the upstream has been down for ${outage} s`), outage * 1000);
      this.#state = { kind: 'retrying', failure, atMs: Date.now() };
      this.#answer = undefined;
      this.#untried = this.host.targetsFor(this.order.source).filter(({ endpoint }) => endpoint !== failed);
    }
    this.#tryNextUrl(failure);
  }

  #endOutage(): void {
    clearTimeout(this.#outageTimer);
    this.#outageTimer = undefined;
  }

  #tryEveryUrl(): void {
    const [first, ...rest] = this.host.targetsFor(this.order.source);
    this.#untried = rest;
    this.#answer = undefined;
    if (first && this.#state.kind !== 'ended') this.#dial(first);
  }

  #tryNextUrl(latest: CasterFailure): void {
    if (latest.kind === 'login' || latest.kind === 'mountpoint') this.#answer ??= latest;
    const failure = this.#answer ?? latest;
    const next = this.#untried.shift();
    if (next) {
      this.#dial(next);
    } else if (this.#state.kind === 'connecting') {
      this.end(failure.message, failure);
    } else {
      this.#backoff.fail(failure);
      const gatesMs = this.host.targetsFor(this.order.source).map(({ gate }) => gate.remainingMs(this.#loginKey));
      const delayMs = Math.ceil(Math.max(this.#backoff.remainingMs, Math.min(...gatesMs))) + 1;
      this.#state = { kind: 'retrying', failure, atMs: Date.now() + delayMs };
      this.#retryTimer = setTimeout(() => this.#tryEveryUrl(), delayMs);
    }
  }

  #dial({ endpoint, gate }: Target): void {
    const decided = (outcome: Pass | CasterFailure): void => {
      if (outcome instanceof CasterFailure) this.#tryNextUrl(outcome);
      else this.#line = new Line(this, endpoint, outcome, this.order);
    };
    this.#leaveQueue = () => gate.giveUp(decided);
    gate.enter(this.#loginKey, decided);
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
