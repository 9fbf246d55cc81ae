import type { MountpointCounters, UpstreamCounters } from '../proxy/monitoring/counters.ts';
import type { ReframeProxy } from '../proxy/proxy.ts';
import { label, metricText, type Sample } from './exposition.ts';
import { type MountpointUse, mountpointUses, roverState } from './status.ts';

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

type CountKey = Exclude<keyof MountpointCounters, 'name' | 'trouble'>;
type Metric = readonly [name: string, help: string, samples: readonly Sample[]];

/** The streams only add to plain numbers; they become metrics when scraped. No label ever names a rover. */
export function metricsOf(proxy: ReframeProxy): string {
  // Each is made into text before the next is gathered, so that its samples are collected young.
  const own = (metrics: Iterable<Metric>): string[] =>
    Array.from(metrics, ([name, help, samples]) => metricText(PREFIX + name, help, samples));
  return [
    ...processMetrics().map((metric) => metricText(...metric)),
    ...own(stateMetrics(proxy)),
    ...own(counterMetrics(proxy)),
  ].join('\n');
}

function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    ['process_cpu_seconds_total', 'User and system time.', [['', (user + system) / 1e6]]],
    ['process_resident_memory_bytes', 'Resident memory.', [['', process.memoryUsage.rss()]]],
    ['process_start_time_seconds', 'When the process started.', [['', Math.round(performance.timeOrigin / 1000)]]],
  ];
}

function stateMetrics(proxy: ReframeProxy): Metric[] {
  const { state } = proxy.context;
  const uses = mountpointUses(proxy).map((use) => ({ use, labels: label('mountpoint', use.route.name) }));
  const ofUse = (read: (use: MountpointUse) => number | null): Sample[] =>
    uses
      .map(({ use, labels }) => [labels, read(use)] as const)
      .filter((sample): sample is Sample => sample[1] !== null);
  const unserved = [...proxy.registry.sessions].filter((session) => roverState(session).state !== 'streaming');
  const publishing = proxy.publishers.map(
    ({ route, target, isPublishing }): Sample => [
      `${label('mountpoint', route.name)},${label('target', target)}`,
      Number(isPublishing),
    ],
  );
  return [
    ['ready', '1 while new rovers are welcome.', [['', Number(proxy.isReady)]]],
    ['state_writable', '0 while the state folder cannot be written.', state ? [['', Number(!state.failure)]] : []],
    ['rovers', 'Rovers connected.', ofUse((use) => use.rovers)],
    [
      'upstream_connections',
      'Open upstream connections that feed the mountpoint.',
      ofUse((use) => use.upstreamConnections),
    ],
    ['data_age_seconds', 'Time since the last useful message from upstream.', ofUse((use) => use.dataAgeS)],
    ['rovers_unserved', 'Connected rovers that are getting no base.', [['', unserved.length]]],
    ['publishing', '1 while the stream is going to the other caster.', publishing],
  ];
}

function* counterMetrics({ context: { counters } }: ReframeProxy): Generator<Metric> {
  const mountpoints = [...counters.mountpoints].map(([name, counts]) => ({
    counts,
    labels: label('mountpoint', name),
  }));
  const ofMountpoint = (key: CountKey, more = ''): Sample[] =>
    mountpoints.map(({ labels, counts }) => [labels + more, counts[key]]);
  const ofUpstream = (key: keyof UpstreamCounters): Sample[] =>
    [...counters.upstreams].map(([name, counts]) => [label('upstream', name), counts[key]]);
  const by = (name: string, counts: Iterable<[string | number, number]>): Sample[] =>
    [...counts].map(([value, count]) => [label(name, `${value}`), count]);
  const ofOutcome = ([key, outcome]: [string, string]): Sample[] =>
    ofMountpoint(key as CountKey, `,${label('outcome', outcome)}`);
  yield ['frames_total', 'RTCM messages, by what became of them.', Object.entries(FRAME_OUTCOMES).flatMap(ofOutcome)];
  yield ['connections_total', 'Streams opened to rovers.', ofMountpoint('connections')];
  yield ['sent_bytes_total', 'RTCM bytes sent to rovers.', ofMountpoint('sentBytes')];
  yield ['stale_frames_total', 'Messages not sent to rovers that were not reading.', ofMountpoint('staleMessages')];
  yield ['filtered_frames_total', 'Messages left out because of "drop".', ofMountpoint('filteredMessages')];
  yield ['base_jumps_total', "Changes of a single base's position while its stream ran.", ofMountpoint('baseJumps')];
  yield ['hand_overs_total', 'Rovers moved to another base by a nearest mountpoint.', ofMountpoint('handOvers')];
  yield ['upstream_dials_total', 'Streams asked of the upstream.', ofUpstream('dials')];
  yield ['upstream_failures_total', 'Upstream streams refused or lost.', ofUpstream('failures')];
  yield ['upstream_received_bytes_total', 'Bytes received from the upstream.', ofUpstream('receivedBytes')];
  yield ['upstream_crc_failures_total', 'Frames with a bad CRC.', ofUpstream('crcFailures')];
  yield ['upstream_noise_bytes_total', 'Bytes outside any good frame.', ofUpstream('noiseBytes')];
  yield ['refusals_total', 'Requests refused.', by('status', counters.refusals)];
  yield ['reloads_total', 'Reloads of the configuration.', by('result', Object.entries(counters.reloads))];
}
