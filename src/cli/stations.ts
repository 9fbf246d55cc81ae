import type { Command } from 'commander';
import { UsageError } from '../common/errors.ts';
import { fixed, plural, printable } from '../common/text.ts';
import { csvRow } from '../formats/points/write-points.ts';
import { subtract } from '../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../geodesy/ellipsoid.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { describeAddress, isCaster, parseSourceUrl } from '../ntrip/address.ts';
import { CasterFailure } from '../ntrip/errors.ts';
import { textOfBytes } from '../ntrip/head.ts';
import { isMountpointName } from '../ntrip/request.ts';
import { isNetworkSolution, mayBeRtcm3, type StreamRow, streamRow } from '../ntrip/sourcetable.ts';
import { matchesGlob } from '../proxy/config/patterns.ts';
import { plainEndpoint } from '../proxy/upstream/endpoint.ts';
import { Tour } from '../stations/tour.ts';
import { type Outcome, type Sighted, visit } from '../stations/visit.ts';
import { tell } from './io.ts';
import { numberBetween } from './options.ts';
import { Progress } from './progress.ts';

interface StationsOptions {
  readonly match?: string;
  readonly marker?: boolean;
  readonly seconds: number;
}

const HEADER = 'id,x,y,z,antenna_height,station_id,antenna,frame,time\n';

export function addTo(program: Command): void {
  program
    .command('stations')
    .description('print the coordinates that a caster broadcasts for its single bases, as CSV')
    .argument('<url>', 'ntrip://USER:PASSWORD@HOST:PORT, or ntrips:// for TLS')
    .option('--match <pattern>', 'only these mountpoints, such as "*3M"')
    .option('--marker', 'give the mark below each antenna, and not the antenna')
    .option('--seconds <n>', 'the longest wait for one base', numberBetween(0.1, 3600, 'from 0.1 to 3600'), 35)
    .action(stations);
}

async function stations(url: string, { match, marker = false, seconds }: StationsOptions): Promise<void> {
  const address = parseSourceUrl(url);
  if (!isCaster(address)) throw new UsageError('stations needs a caster: ntrip://HOST:PORT');
  const endpoint = plainEndpoint(address);
  const table = await endpoint.sourcetable('operator');
  if (table instanceof CasterFailure) throw new Error(`${describeAddress(address)}: ${table.message}`);
  const pattern = address.mountpoint || match || '*';
  const listed = new Map(
    table.streams
      .filter((row) => matchesGlob(pattern.toUpperCase(), row.mountpoint.toUpperCase()))
      .map((row) => [row.mountpoint, row]),
  );
  const rows =
    listed.size === 0 && address.mountpoint ? [streamRow({ mountpoint: address.mountpoint })] : [...listed.values()];

  const list = new StationList(rows, marker);
  for (const row of rows) list.note(row, withoutVisit(row));
  const progress = new Progress();
  const tour = new Tour(
    list.unvisited,
    (row, onOpen) => visit(endpoint, row, { seconds, needsHeight: marker }, onOpen),
    {
      visited(row: StreamRow, outcome: Outcome): void {
        progress.clear();
        list.note(row, outcome);
        progress.show(`${rows.length - list.unvisited.length} of ${plural(rows.length, 'mountpoint')}`);
      },
      goesOneAtATime: () => tell('note: the caster allows one connection, so the rest go one at a time'),
    },
  );
  await tour.run().finally(() => {
    progress.clear();
    list.end();
  });
  const { base, virtual, failed } = list.counts;
  tell(
    `${plural(base, 'base')} of ${plural(rows.length, 'mountpoint')}; ${virtual} virtual, ${failed} without a position`,
  );
  if (base === 0)
    throw new Error(
      rows.length === 0 ? `the caster lists no mountpoint${match ? ' that matches' : ''}` : 'no base gave its position',
    );
}

function withoutVisit(row: StreamRow): Outcome | undefined {
  if (isNetworkSolution(row)) return { kind: 'virtual' };
  if (!isMountpointName(row.mountpoint)) return { kind: 'failed', why: 'its name cannot be asked for' };
  return mayBeRtcm3(row) ? undefined : { kind: 'failed', why: `its format is ${row.format}, not RTCM 3` };
}

/** Prints in the order of the sourcetable, as far as that is known, so that a run that is cut short keeps its rows. */
class StationList {
  readonly counts = { base: 0, virtual: 0, failed: 0 };
  readonly #outcomes = new Map<StreamRow, Outcome>();
  #next = 0;
  #header = HEADER;

  constructor(
    private readonly rows: readonly StreamRow[],
    private readonly givesMarker: boolean,
  ) {}

  get unvisited(): StreamRow[] {
    return this.rows.filter((row) => !this.#outcomes.has(row));
  }

  note(row: StreamRow, outcome: Outcome | undefined): void {
    if (!outcome) return;
    this.#outcomes.set(row, outcome);
    this.counts[outcome.kind]++;
    if (outcome.kind === 'failed') tell(printable(textOfBytes(`${row.mountpoint}: ${outcome.why}`), 300));
    while (this.#outcomes.has(this.rows[this.#next] as StreamRow)) this.#printNext();
  }

  end(): void {
    while (this.#next < this.rows.length) this.#printNext();
  }

  #printNext(): void {
    const row = this.rows[this.#next++] as StreamRow;
    const outcome = this.#outcomes.get(row);
    if (outcome?.kind !== 'base') return;
    process.stdout.write(this.#header + rowText(row.mountpoint, outcome.base, this.givesMarker));
    this.#header = '';
  }
}

function rowText(mountpoint: string, base: Sighted, givesMarker: boolean): string {
  const { position, antennaHeightM, stationId, antenna, frames, timeMs } = base;
  const mast = fromEnu(
    { eastM: 0, northM: 0, upM: givesMarker ? (antennaHeightM ?? 0) : 0 },
    toGeodetic(position, GRS80),
  );
  const height = antennaHeightM === undefined ? '' : fixed(antennaHeightM, 4);
  const time = new Date(timeMs).toISOString().replace(/\.\d+/, '');
  return csvRow(mountpoint, subtract(position, mast), true, [
    height,
    `${stationId}`,
    antenna,
    frames.join(' / '),
    time,
  ]);
}
