import type { SourceFacts } from '../delivery/base-mover.ts';
import { describeNotice } from '../delivery/describe.ts';
import type { Batch } from '../delivery/epoch-batcher.ts';
import { type Notice, StreamRewriter } from '../delivery/stream-rewriter.ts';
import type { Context } from './context.ts';
import { Packet } from './packet.ts';
import type { Route } from './routes.ts';
import type { MountpointTally } from './tallies.ts';
import type { Feed } from './upstream/feed.ts';

export interface Subscriber {
  /** False for what only passes the stream on to another caster. */
  readonly isRover: boolean;
  /** `packet` holds the batch's frames, for those who send them unchanged. */
  deliver(batch: Batch, packet: Packet, nowMs: number): void;
  end(reason: string): void;
}

/** One feed as one mountpoint serves it: rewritten once, then handed to all its rovers. */
export class Channel {
  readonly subscribers = new Set<Subscriber>();
  readonly rewriter: StreamRewriter;
  readonly tally: MountpointTally;

  constructor(
    readonly route: Route,
    readonly feed: Feed,
    /** As they were known when it began. */
    readonly facts: SourceFacts,
    readonly context: Context,
  ) {
    this.tally = context.tallies.mountpoint(route);
    this.rewriter = new StreamRewriter(route.rule.plan, facts, (notice) => this.#log(notice), this.tally);
  }

  get roverCount(): number {
    let count = 0;
    for (const subscriber of this.subscribers) if (subscriber.isRover) count++;
    return count;
  }

  join(subscriber: Subscriber): void {
    this.subscribers.add(subscriber);
    this.feed.checkDemand();
  }

  leave(subscriber: Subscriber): void {
    if (this.subscribers.delete(subscriber) && this.subscribers.size === 0) this.feed.checkDemand();
  }

  deliver(incoming: Batch, nowMs: number): void {
    const frames = this.rewriter.rewrite(incoming.frames, nowMs);
    // While the stream is withheld, nothing of our own is added to it either.
    if (this.subscribers.size === 0 || (frames.length === 0 && this.rewriter.withheld)) return;
    const batch = { ...incoming, frames };
    const packet = new Packet(frames);
    for (const subscriber of this.subscribers) subscriber.deliver(batch, packet, nowMs);
  }

  end(reason: string): void {
    for (const subscriber of this.subscribers) subscriber.end(reason);
  }

  #log(notice: Notice): void {
    const { name: mountpoint, source, rule } = this.route;
    const fields = { mountpoint, source, frame: rule.plan.frame?.name, delivery: rule.plan.kind };
    if (notice.kind === 'jumped') this.tally.baseJumps++;
    if (notice.kind !== 'placed') this.context.log.warn(fields, describeNotice(notice));
    else this.context.log.info({ ...fields, translation: notice.placement.translation }, describeNotice(notice));
  }
}
