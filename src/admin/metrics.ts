import { Counter, Gauge, Registry } from 'prom-client';
import type { MountpointCounters, UpstreamCounters } from '../proxy/monitoring/counters.ts';
import type { ReframeProxy } from '../proxy/proxy.ts';
import { mountpointStatuses, roverState } from './status.ts';
import type { MountpointStatus } from './status-types.ts';

type Sample = readonly [labels: Record<string, string>, value: number];

const PREFIX = 'ntrip_reframe_';
const FRAME_OUTCOMES = {
  passed: 'passed',
  moved: 'moved',
  badStations: 'bad_station',
  transformations: 'transformation',
  carryingFrame: 'carries_frame',
  unproven: 'unproven',
  withheld: 'withheld',
} as const;

const PROCESS_METRICS: Record<string, [help: string, read: () => number]> = {
  process_cpu_seconds_total: [
    'User and system time.',
    () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
  ],
  process_resident_memory_bytes: ['Resident memory.', () => process.memoryUsage.rss()],
  process_start_time_seconds: ['When the process started.', () => Math.round(performance.timeOrigin / 1000)],
};

/** The streams only add to plain numbers; they become metrics when scraped. No label ever names a rover. */
export function createMetrics(proxy: ReframeProxy): { contentType: string; scrape(): Promise<string> } {
  const registry = new Registry();
  const { counters } = proxy.context;
  let statuses: readonly MountpointStatus[] = [];
  // Not prom-client's own set, which walks every descriptor and handle on each scrape.
  for (const [name, [help, read]] of Object.entries(PROCESS_METRICS))
    register(registry, { name, help, labelNames: [] }, () => [[{}, read()]]);

  const define = (name: string, help: string, labelNames: string[], read: () => Sample[]): void =>
    register(registry, { name: PREFIX + name, help, labelNames }, read);
  const ofStatus = (name: string, help: string, read: (status: MountpointStatus) => number | null): void =>
    define(name, help, ['mountpoint'], () =>
      statuses.flatMap((status): Sample[] => {
        const value = read(status);
        return value === null ? [] : [[{ mountpoint: status.name }, value]];
      }),
    );
  const ofMountpoint = (
    name: string,
    help: string,
    key: 'connections' | 'sentBytes' | 'staleMessages' | 'filteredMessages' | 'baseJumps' | 'handOvers',
  ): void =>
    define(name, help, ['mountpoint'], () =>
      [...counters.mountpoints].map(([mountpoint, counts]) => [{ mountpoint }, counts[key]]),
    );
  const ofUpstream = (name: string, help: string, key: keyof UpstreamCounters): void =>
    define(name, help, ['upstream'], () =>
      [...counters.upstreams].map(([upstream, counts]) => [{ upstream }, counts[key]]),
    );
  const outcomes = ([mountpoint, counts]: [string, MountpointCounters]): Sample[] =>
    Object.entries(FRAME_OUTCOMES).map(([key, outcome]) => [
      { mountpoint, outcome },
      counts[key as keyof typeof FRAME_OUTCOMES],
    ]);

  define('ready', '1 while new rovers are welcome.', [], () => [[{}, Number(proxy.isReady)]]);
  ofStatus('rovers', 'Rovers connected.', (status) => status.rovers);
  ofStatus(
    'upstream_connections',
    'Open upstream connections that feed the mountpoint.',
    (status) => status.upstreamConnections,
  );
  ofStatus('data_age_seconds', 'Time since the last useful message from upstream.', (status) => status.dataAgeS);
  define('rovers_unserved', 'Connected rovers that are getting no base.', [], () => [
    [{}, [...proxy.registry.sessions].filter((session) => roverState(session).state !== 'streaming').length],
  ]);
  define('publishing', '1 while the stream is going to the other caster.', ['mountpoint', 'target'], () =>
    proxy.publishers.map(({ route, target, isPublishing }) => [
      { mountpoint: route.name, target },
      Number(isPublishing),
    ]),
  );
  define('frames_total', 'RTCM messages, by what became of them.', ['mountpoint', 'outcome'], () =>
    [...counters.mountpoints].flatMap(outcomes),
  );
  ofMountpoint('connections_total', 'Streams opened to rovers.', 'connections');
  ofMountpoint('sent_bytes_total', 'RTCM bytes sent to rovers.', 'sentBytes');
  ofMountpoint('stale_frames_total', 'Messages not sent to rovers that were not reading.', 'staleMessages');
  ofMountpoint('base_jumps_total', "Changes of a single base's position while its stream ran.", 'baseJumps');
  ofMountpoint('hand_overs_total', 'Rovers moved to another base by a nearest mountpoint.', 'handOvers');
  ofMountpoint('filtered_frames_total', 'Messages left out because of "drop".', 'filteredMessages');
  ofUpstream('upstream_dials_total', 'Streams asked of the upstream.', 'dials');
  ofUpstream('upstream_failures_total', 'Upstream streams refused or lost.', 'failures');
  ofUpstream('upstream_received_bytes_total', 'Bytes received from the upstream.', 'receivedBytes');
  ofUpstream('upstream_crc_failures_total', 'Frames with a bad CRC.', 'crcFailures');
  ofUpstream('upstream_noise_bytes_total', 'Bytes outside any good frame.', 'noiseBytes');
  define('refusals_total', 'Requests refused.', ['status'], () =>
    [...counters.refusals].map(([status, count]) => [{ status: `${status}` }, count]),
  );
  define('reloads_total', 'Reloads of the configuration.', ['result'], () =>
    Object.entries(counters.reloads).map(([result, count]) => [{ result }, count]),
  );

  return {
    contentType: registry.contentType,
    scrape(): Promise<string> {
      statuses = mountpointStatuses(proxy);
      return registry.metrics();
    },
  };
}

function register(
  registry: Registry,
  naming: { name: string; help: string; labelNames: string[] },
  read: () => Sample[],
): void {
  const Kind = naming.name.endsWith('_total') ? Counter : Gauge;
  const collect = (): void => {
    metric.reset();
    for (const [labels, value] of read()) metric.inc(labels, value);
  };
  const metric: Counter | Gauge = new Kind({ ...naming, registers: [registry], collect });
}
