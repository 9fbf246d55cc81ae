import { LONG_AGO } from '../../common/clock.ts';
import { NEWS_MS } from '../../common/durations.ts';
import type { Verdict } from '../../delivery/judge/verdict.ts';
import { markOf } from '../../delivery/mark.ts';
import { type JudgedBatch, JudgedStream, NO_BASES } from '../../delivery/stream/judged-stream.ts';
import { MessageFilter } from '../../delivery/stream/message-filter.ts';
import { describeNotice, type Notice, Reporter } from '../../delivery/stream/notices.ts';
import { NO_MESSAGES } from '../../delivery/stream/packet.ts';
import type { Batch } from '../../rtcm/epoch-batcher.ts';
import type { Route } from '../config/routes.ts';
import type { Context } from '../context.ts';
import type { MountpointCounters } from '../monitoring/counters.ts';
import type { EventKind } from '../monitoring/events.ts';
import type { Complaint, Feed, FeedListener } from '../upstream/feed.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { noteOutcome } from './refusals.ts';

export interface Subscriber {
  /** False for what only passes the stream on to another caster. */
  readonly isRover: boolean;
  deliver(batch: JudgedBatch, nowMs: number): void;
  end(reason: string): void;
}

/** One feed as one mountpoint serves it: judged once, then handed to all its rovers. It lasts while it has any. */
export class Channel implements FeedListener {
  readonly subscribers = new Set<Subscriber>();
  readonly context: Context;
  readonly counts: MountpointCounters;
  readonly reporter: Reporter;
  complaint: Complaint | undefined;
  #stream: JudgedStream | undefined;
  #filter: MessageFilter | undefined;
  #wasWithheld = false;
  #jumpToldMs = LONG_AGO;

  constructor(
    public route: Route,
    readonly feed: Feed,
    private readonly upstream: Upstream,
    private readonly onClose: () => void,
  ) {
    const { context } = upstream;
    this.context = context;
    this.counts = context.counters.mountpoint(route);
    this.reporter = new Reporter(route.rule.plan.frame, (notice) => this.#log(notice));
    this.#judge(context.clock.now());
  }

  /** Of the open connection. */
  get stream(): JudgedStream | undefined {
    return this.#stream;
  }

  get verdict(): Verdict | undefined {
    return this.#stream?.summary;
  }

  /** What another ntrip-reframe must be told of this stream. With no frame of our own, it is what we were told. */
  get mark(): string | undefined {
    const { plan } = this.route.rule;
    return plan.frame ? markOf(plan) : this.feed.source?.anyMark;
  }

  get roverCount(): number {
    let count = 0;
    for (const subscriber of this.subscribers) if (subscriber.isRover) count++;
    return count;
  }

  get isBetweenEpochs(): boolean {
    return this.feed.connection?.isBetweenEpochs ?? true;
  }

  /** A batch with nothing in it, from which a gate makes what its rover lacks. */
  get emptyBatch(): JudgedBatch {
    const { isBetweenEpochs } = this;
    return {
      packet: NO_MESSAGES,
      startsBetweenEpochs: isBetweenEpochs,
      endsBetweenEpochs: isBetweenEpochs,
      bases: this.#stream?.bases ?? NO_BASES,
      equipment: this.#stream?.equipment ?? [],
      hasStations: false,
      hasObservations: false,
    };
  }

  join(subscriber: Subscriber): void {
    this.subscribers.add(subscriber);
    this.feed.listen(this);
  }

  leave(subscriber: Subscriber): void {
    this.subscribers.delete(subscriber);
    this.closeIfUnused();
  }

  closeIfUnused(): void {
    if (this.subscribers.size > 0) return;
    this.onClose();
    this.feed.unlisten(this);
  }

  /** After a reload that left the stream the same. A change-over that has passed may have been taken out. */
  adopt(route: Route): void {
    this.route = route;
    this.#stream?.resurvey(this.upstream.surveyFor(route.rule));
    this.review(this.context.clock.now());
  }

  review(nowMs: number): void {
    if (this.#judge(nowMs)) this.#hand(this.emptyBatch, nowMs);
    if (this.complaint) this.feed.checkUse(nowMs);
  }

  deliver(incoming: Batch, nowMs: number): void {
    this.#judge(nowMs);
    const batch = (this.#stream as JudgedStream).sort(this.#filter?.apply(incoming) ?? incoming);
    this.#hand(batch, nowMs);
    if (this.complaint) this.feed.checkUse(nowMs);
  }

  end(reason: string): void {
    if (this.feed.state.kind === 'ended' && this.feed.failure?.kind === 'unusable') this.counts.trouble = reason;
    for (const subscriber of this.subscribers) subscriber.end(reason);
  }

  #hand(batch: JudgedBatch, nowMs: number): void {
    for (const subscriber of this.subscribers) subscriber.deliver(batch, nowMs);
  }

  /** Whether the verdicts are new. */
  #judge(nowMs: number): boolean {
    const { connection } = this.feed;
    const isAnother = connection?.source !== this.#stream?.source;
    if (isAnother) {
      const { source: name, rule } = this.route;
      const { droppedTypes } = rule;
      const { reporter, counts } = this;
      const settings = { survey: this.upstream.surveyFor(rule), name, droppedTypes, reporter, counts };
      this.#stream = connection && new JudgedStream(connection.source, settings);
      this.#filter = droppedTypes.size > 0 ? new MessageFilter(droppedTypes, counts) : undefined;
    }
    if (!this.#stream?.review(this.context.clock.date()) && !isAnother) return false;

    const { verdict } = this;
    const why =
      verdict?.kind === 'withhold' || (verdict?.kind === 'waiting' && verdict.isFault) ? verdict.why : undefined;
    const sinceMs = isAnother ? nowMs : (this.complaint?.sinceMs ?? nowMs);
    const isFinal = verdict?.kind === 'withhold' && verdict.refusal !== undefined;
    if (why && !this.#wasWithheld) this.#tell('withheld', why);
    if (verdict?.kind === 'serve' && this.#wasWithheld) this.#tell('served', 'the base is served again');
    if (why || verdict?.kind === 'serve') this.#wasWithheld = why !== undefined;
    this.complaint = why === undefined || !this.route.rule.plan.frame ? undefined : { why, sinceMs, isFinal };
    if (connection && verdict) noteOutcome(connection.caster, this.route, verdict, nowMs);
    return true;
  }

  #tell(kind: EventKind, text: string): void {
    const { name: mountpoint, source } = this.route;
    this.context.events.add(kind, text, { mountpoint, source, user: this.feed.order.user });
  }

  #log(notice: Notice): void {
    const { name: mountpoint, source, rule } = this.route;
    const { log } = this.context;
    const fields = { mountpoint, source, frame: rule.plan.frame?.name, delivery: rule.plan.kind };
    const text = describeNotice(notice);
    if (notice.kind === 'jumped') {
      // A base that wanders jumps with every message. Each is counted, and one a minute is told.
      const nowMs = this.context.clock.now();
      this.counts.baseJumps++;
      if (nowMs - this.#jumpToldMs < NEWS_MS) return;
      this.#jumpToldMs = nowMs;
    }
    if (notice.kind === 'jumped' || notice.kind === 'handed over')
      this.#tell(notice.kind === 'jumped' ? 'jump' : 'hand-over', text);
    if (notice.kind === 'placed') log.info({ ...fields, translation: notice.placement.translation }, text);
    else if (notice.kind === 'handed over') log.info(fields, text);
    else if (notice.kind !== 'warning' || this.context.counters.isNews(this.counts, text)) log.warn(fields, text);
  }
}
