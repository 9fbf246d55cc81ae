import { type Geodetic, wrapLongitude } from '../geodesy/coordinates.ts';
import { classOfType } from '../rtcm/message-classes.ts';
import { trimBytes } from './head.ts';
import { realigned } from './row-alignment.ts';

const FIELDS = [
  'mountpoint',
  'identifier',
  'format',
  'details',
  'carrier',
  'systems',
  'network',
  'country',
  'latitude',
  'longitude',
  'nmea',
  'solution',
  'generator',
  'compression',
  'authentication',
  'fee',
  'bitrate',
  'misc',
] as const;

/** An STR row. The fields are bytes in Latin-1 strings, so that any encoding passes through unchanged. */
export type StreamRow = Readonly<Record<(typeof FIELDS)[number], string>>;

export interface Sourcetable {
  readonly streams: readonly StreamRow[];
  /** Whole NET rows by network name. */
  readonly networks: ReadonlyMap<string, string>;
}

/** The largest public tables are about 300 KB. */
export const MAX_TABLE_BYTES = 4 * 1024 * 1024;
export const END_OF_TABLE = 'ENDSOURCETABLE';

/** Clients read fields by position and some parse them as numbers, so none of these is ever left blank. A blank
 * carrier does stay so, since 0 would say that the stream has no phase. */
const DEFAULTS: Partial<StreamRow> = {
  latitude: '0.00',
  longitude: '0.00',
  nmea: '0',
  solution: '0',
  compression: 'none',
  authentication: 'N',
  fee: 'N',
  bitrate: '0',
};

export function streamRow(fields: Partial<StreamRow>): StreamRow {
  return Object.fromEntries(FIELDS.map((name) => [name, fields[name] ?? ''])) as StreamRow;
}

export function parseSourcetable(bytes: Buffer): Sourcetable {
  const streams: StreamRow[] = [];
  const networks = new Map<string, string>();
  for (const raw of bytes.toString('latin1').split(/[\r\n]+/)) {
    const line = raw.replace(/[^ -~\x80-\xff]/g, ' ');
    const [kind, ...written] = line.split(';').map(trimBytes);
    if (kind === 'NET' && written[0]) networks.set(written[0], line);
    if (kind !== 'STR' || !written[0]) continue;
    const values = realigned(written);
    const misc = values
      .slice(FIELDS.length - 1)
      .filter(Boolean)
      .join(' ');
    streams.push(streamRow({ ...Object.fromEntries(FIELDS.map((name, index) => [name, values[index]])), misc }));
  }
  return { streams, networks };
}

export function formatSourcetable({ streams, networks }: Sourcetable): Buffer {
  const rows = streams.map((row) =>
    ['STR', ...FIELDS.map((name) => (row[name] || (DEFAULTS[name] ?? '')).replace(/[;\r\n]/g, ' '))].join(';'),
  );
  return Buffer.from([...networks.values(), ...rows, END_OF_TABLE, ''].join('\r\n'), 'latin1');
}

/** Plain "RTCM" and a blank count too, and so do details that list RTCM 3: the stream itself has the last word. */
export function mayBeRtcm3(row: StreamRow): boolean {
  if (/^(RTCM[ _-]*(V? ?3|MSM|$)|MSM|$)/i.test(row.format)) return true;
  return [...listedMessages(row).keys()].some((type) => classOfType(type) !== 'unknown');
}

export function positionOf(row: StreamRow): Geodetic | undefined {
  const latDeg = Number(row.latitude);
  const lonDeg = wrapLongitude(Number(row.longitude));
  const isKnown = Math.abs(latDeg) <= 90 && Number.isFinite(lonDeg) && (latDeg !== 0 || lonDeg !== 0);
  return isKnown ? { latDeg, lonDeg, heightM: 0 } : undefined;
}

/** Whether the row itself says that one stream does for every rover. One that could not be read says nothing. */
export function isSameForAll(row: StreamRow): boolean {
  return row.nmea === '0' && !isNetworkSolution(row);
}

/** The frame that Trimble's casters state in the last field, as {"REF":{"NAME":"ETRF2000"}}. */
export function statedFrameName({ misc }: StreamRow): string | undefined {
  return /"REF" ?: ?\{[^{}]{0,200}?"NAME" ?: ?"([^"]{1,100})"/i.exec(misc)?.[1];
}

export function isNetworkSolution(row: StreamRow | undefined): boolean {
  return row?.solution === '1';
}

/** A message number in a row's details, with any remark in brackets behind it. */
const LISTED_MESSAGE = /(?<![\d(.])(\d{4})(?!\d)(?: ?\(([^()]{0,100})\))?/g;

/** The message types that a row lists, with their interval in seconds where it gives one. */
export function listedMessages({ details }: StreamRow): Map<number, number | undefined> {
  const intervalIn = (remark = ''): number | undefined =>
    Number(/^\d{1,4}(?= ?s?(,|$))/.exec(remark)?.[0]) || undefined;
  return new Map([...details.matchAll(LISTED_MESSAGE)].map(([, type, remark]) => [Number(type), intervalIn(remark)]));
}

/** The details without some messages, however they are separated. All else stays as it was typed. */
export function detailsWithout(details: string, isDropped: (type: number) => boolean): string {
  const withSeparator = new RegExp(`${LISTED_MESSAGE.source}(?: ?[,+/ ] ?)?`, 'g');
  const kept = details.replace(withSeparator, (item, type) => (isDropped(Number(type)) ? '' : item));
  return kept === details ? kept : kept.replace(/ ?[,+/ ] ?$/, '');
}

/** Many casters ignore letter case, so another case must not get round what a row says. */
export function findRow({ streams }: Sourcetable, mountpoint: string): StreamRow | undefined {
  const lowerCase = mountpoint.toLowerCase();
  return (
    streams.find((row) => row.mountpoint === mountpoint) ??
    streams.find((row) => row.mountpoint.toLowerCase() === lowerCase)
  );
}
