import { noCounts, type RewriteCounts } from '../delivery/stream-rewriter.ts';
import type { FramingCounts } from '../rtcm/framer.ts';
import type { Route } from './routes.ts';

export interface MountpointTally extends RewriteCounts {
  connections: number;
  sentBytes: number;
  /** Frames not sent to rovers that were not reading. */
  staleFrames: number;
  baseJumps: number;
  /** Why the last rover got no stream. Cleared by the next that does. */
  trouble: string | undefined;
  /** Said once for the mountpoint, rather than for each rover. */
  warnedOfArea: boolean;
}

export interface UpstreamTally extends FramingCounts {
  dials: number;
  failures: number;
  receivedBytes: number;
}

/** A wildcard can match any number of names. Those beyond this are counted under the pattern. */
const MAX_MOUNTPOINTS = 2000;

/** The running totals behind the metrics. They outlive connections and reloads. */
export class Tallies {
  readonly mountpoints = new Map<string, MountpointTally>();
  readonly upstreams = new Map<string, UpstreamTally>();
  /** By HTTP status. */
  readonly refusals = new Map<number, number>();
  readonly reloads = { done: 0, failed: 0 };

  mountpoint(route: Route): MountpointTally {
    const hasRoom = this.mountpoints.has(route.name) || this.mountpoints.size < MAX_MOUNTPOINTS;
    const name = hasRoom ? route.name : route.rule.name;
    const tally = this.mountpoints.get(name) ?? {
      ...noCounts(),
      connections: 0,
      sentBytes: 0,
      staleFrames: 0,
      baseJumps: 0,
      trouble: undefined,
      warnedOfArea: false,
    };
    this.mountpoints.set(name, tally);
    return tally;
  }

  upstream(name: string): UpstreamTally {
    const tally = this.upstreams.get(name) ?? {
      dials: 0,
      failures: 0,
      receivedBytes: 0,
      crcFailures: 0,
      noiseBytes: 0,
    };
    this.upstreams.set(name, tally);
    return tally;
  }

  refused(status: number): void {
    this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
  }
}
