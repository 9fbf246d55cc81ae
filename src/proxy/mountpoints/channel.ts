import type { Verdict } from '../../delivery/judge/verdict.ts';
import { markInRow, markOf } from '../../delivery/mark.ts';
import { type JudgedBatch, JudgedStream, NO_BASES } from '../../delivery/stream/judged-stream.ts';
import { MessageFilter } from '../../delivery/stream/message-filter.ts';
import { describeNotice, type Notice, Reporter } from '../../delivery/stream/notices.ts';
import type { Batch } from '../../rtcm/epoch-batcher.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';
import { type Route, statedStation } from '../config/routes.ts';
import type { Context } from '../context.ts';
import type { MountpointCounters } from '../monitoring/counters.ts';
import type { EventKind } from '../monitoring/events.ts';
import type { Connection } from '../upstream/connection.ts';
import type { Complaint, Feed, FeedListener } from '../upstream/feed.ts';
import { Packet } from './packet.ts';
import { noteOutcome } from './refusals.ts';

export interface Subscriber {
  /** False for what only passes the stream on to another caster. */
  readonly isRover: boolean;
  /** `packet` holds the batch's messages, for those who send them unchanged. */
  deliver(batch: JudgedBatch, packet: Packet, nowMs: number): void;
  end(reason: string): void;
}

/** Well within what a timer can hold, and a clock that has been set is noticed. */
const LONGEST_TIMER_MS = 60_000;
const NO_MESSAGES = new Packet([]);

/** One feed as one mountpoint serves it: judged once, then handed to all its rovers. It lasts while it has any. */
export class Channel implements FeedListener {
  readonly subscribers = new Set<Subscriber>();
  readonly counts: MountpointCounters;
  readonly reporter: Reporter;
  complaint: Complaint | undefined;
  #stream: JudgedStream | undefined;
  #filter: MessageFilter | undefined;
  #wasWithheld = false;
  #reviewTimer: NodeJS.Timeout | undefined;

  constructor(
    public route: Route,
    readonly feed: Feed,
    readonly context: Context,
    private readonly onClose: () => void,
  ) {
    this.counts = context.counters.mountpoint(route);
    this.reporter = new Reporter(route.rule.plan.frame, (notice) => this.#log(notice));
    this.#judge(Date.now());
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
    if (plan.frame) return markOf(plan);
    const { mark, listing } = this.feed.book ?? {};
    return mark ?? (typeof listing === 'object' && listing.row ? markInRow(listing.row.misc) : undefined);
  }

  get roverCount(): number {
    let count = 0;
    for (const subscriber of this.subscribers) if (subscriber.isRover) count++;
    return count;
  }

  /** A batch with nothing in it, from which a gate makes what its rover lacks. */
  get emptyBatch(): JudgedBatch {
    const isBetweenEpochs = this.feed.connection?.isBetweenEpochs ?? true;
    return {
      messages: NO_MESSAGES.messages,
      startsBetweenEpochs: isBetweenEpochs,
      endsBetweenEpochs: isBetweenEpochs,
      bases: this.#stream?.bases ?? NO_BASES,
      hasStations: false,
      hasObservations: false,
    };
  }

  /** What the base last said of its antenna and receiver, as far as it is not among `messages`. */
  equipmentBesides(messages: readonly RtcmMessage[]): RtcmMessage[] {
    return [...(this.feed.book?.equipment ?? [])].flatMap(([type, message]) =>
      this.route.rule.droppedTypes.has(type) || messages.some((other) => messageType(other) === type) ? [] : [message],
    );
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
    clearTimeout(this.#reviewTimer);
    this.onClose();
    this.feed.unlisten(this);
  }

  /** After a reload that left the stream the same. A change-over that has passed may have been taken out. */
  adopt(route: Route): void {
    this.route = route;
    this.#stream?.replan(route.rule.plan);
    this.review(Date.now());
  }

  review(nowMs: number): void {
    if (this.#judge(nowMs)) this.#hand(this.emptyBatch, NO_MESSAGES, nowMs);
    if (this.complaint) this.feed.checkUse(nowMs);
  }

  deliver(incoming: Batch, nowMs: number): void {
    this.#judge(nowMs);
    const batch = (this.#stream as JudgedStream).sort(this.#filter?.apply(incoming) ?? incoming);
    this.#hand(batch, new Packet(batch.messages), nowMs);
    if (this.complaint) this.feed.checkUse(nowMs);
  }

  end(reason: string): void {
    if (this.feed.state.kind === 'ended' && this.feed.state.failure.kind === 'unusable') this.counts.trouble = reason;
    for (const subscriber of this.subscribers) subscriber.end(reason);
  }

  #hand(batch: JudgedBatch, packet: Packet, nowMs: number): void {
    for (const subscriber of this.subscribers) subscriber.deliver(batch, packet, nowMs);
  }

  /** Whether the verdicts are new. */
  #judge(nowMs: number): boolean {
    const { connection } = this.feed;
    const isAnother = connection?.book !== this.#stream?.book;
    if (isAnother) {
      const { droppedTypes } = this.route.rule;
      this.#stream = connection && this.#streamOf(connection);
      this.#filter = droppedTypes.size > 0 ? new MessageFilter(droppedTypes, this.counts) : undefined;
    }
    if (!this.#stream?.review(nowMs) && !isAnother) return false;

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
    this.#scheduleReview(nowMs);
    return true;
  }

  #scheduleReview(nowMs: number): void {
    clearTimeout(this.#reviewTimer);
    const untilMs = this.#stream?.untilMs ?? Number.POSITIVE_INFINITY;
    if (untilMs === Number.POSITIVE_INFINITY) return;
    const due = (): void => {
      this.#scheduleReview(Date.now());
      this.review(Date.now());
    };
    this.#reviewTimer = setTimeout(due, Math.min(untilMs - nowMs, LONGEST_TIMER_MS));
  }

  #streamOf({ book, caster }: Connection): JudgedStream {
    const { context, reporter, counts } = this;
    const { source: name, rule } = this.route;
    const legacyFrame = rule.plan.frame?.targetName;
    const history =
      legacyFrame &&
      context.history.of({ network: rule.upstream, url: caster.endpoint.label, source: name, legacyFrame });
    const statedStationOf = (source: string): string | undefined => statedStation(context.config.rules, rule, source);
    const source = { name, statedStationOf, history: history || undefined };
    return new JudgedStream(book, { plan: rule.plan, source, reporter, counts });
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
    if (notice.kind === 'jumped') this.counts.baseJumps++;
    if (notice.kind === 'jumped' || notice.kind === 'handed over')
      this.#tell(notice.kind === 'jumped' ? 'jump' : 'hand-over', text);
    if (notice.kind === 'placed') log.info({ ...fields, translation: notice.placement.translation }, text);
    else if (notice.kind === 'handed over') log.info(fields, text);
    else if (notice.kind !== 'warning' || this.context.counters.isNews(this.counts, text)) log.warn(fields, text);
  }
}
