import { fixed, printable } from '../common/text.ts';
import { csvRow } from '../formats/points/write-points.ts';
import { subtract } from '../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../geodesy/ellipsoid.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { textOfBytes } from '../ntrip/head.ts';
import type { StreamRow } from '../ntrip/sourcetable.ts';
import type { Outcome, ReceivedBase } from '../stations/reception.ts';
import { tell } from './io.ts';

const HEADER = 'id,x,y,z,antenna_height,station_id,antenna,frame,time\n';

/** Prints in the order of the sourcetable, as far as that is known, so that a run that is cut short keeps its rows. */
export class StationList {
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

function rowText(mountpoint: string, base: ReceivedBase, givesMarker: boolean): string {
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
