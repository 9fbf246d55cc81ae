import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { UsageError } from '../common/errors.ts';
import { fixed, plural, printable } from '../common/text.ts';
import { unpacked } from '../formats/compression.ts';
import { GRS80, isNearSurface, toGeodetic } from '../geodesy/ellipsoid.ts';
import { describeAddress, isCaster, looksLikeUrl, parseSourceUrl, type SourceAddress } from '../ntrip/address.ts';
import { CasterFailure } from '../ntrip/errors.ts';
import { ggaAt, type PositionReport } from '../ntrip/gga.ts';
import { textOfBytes } from '../ntrip/head.ts';
import type { StreamRow } from '../ntrip/sourcetable.ts';
import { plainEndpoint } from '../proxy/upstream/endpoint.ts';
import { GgaUplink } from '../proxy/upstream/gga-uplink.ts';
import { Census, type CensusReport } from '../rtcm/census.ts';
import { PHYSICAL_STATION, type Station } from '../rtcm/station.ts';
import { indented, openInput, printLines, reading, table, tell } from './io.ts';
import { numberBetween } from './options.ts';

interface InspectOptions {
  readonly json?: boolean;
  readonly seconds: number;
  readonly position?: string;
}

export function addTo(program: Command): void {
  program
    .command('inspect')
    .description("show what a recording or a stream holds, or list a caster's mountpoints")
    .argument('<file|url>', 'a file, "-" for standard input, ntrip://HOST:PORT[/MOUNTPOINT] or tcp://HOST:PORT')
    .option('--json', 'print JSON')
    .option('--seconds <n>', 'how long to listen to a stream', numberBetween(0.1, 86_400, 'from 0.1 to 86400'), 12)
    .option('--position <lat,lon[,h]>', 'send this position, which a VRS needs')
    .action(inspect);
}

async function inspect(target: string, options: InspectOptions): Promise<void> {
  // Said without the text, which may hold a password.
  if (!looksLikeUrl(target) && /:.*@|:\d+(\/|$)/.test(target) && !existsSync(target)) {
    throw new UsageError('there is no such file; the URL of a caster starts with ntrip://');
  }
  const address: SourceAddress = looksLikeUrl(target) ? parseSourceUrl(target) : { scheme: 'file', path: target };
  const show = (value: object, lines: string[]): Promise<void> =>
    printLines(options.json ? [JSON.stringify(value, null, 2)] : lines);
  if (isCaster(address) && !address.mountpoint) {
    const mountpoints = await listMountpoints(address);
    return show({ mountpoints }, describeMountpoints(mountpoints));
  }
  const report = address.scheme === 'file' ? await inspectFile(address.path) : await inspectStream(address, options);
  await show(report, describeReport(report));
}

async function listMountpoints(address: SourceAddress): Promise<StreamRow[]> {
  const outcome = await plainEndpoint(address).sourcetable('operator');
  if (outcome instanceof CasterFailure) throw new Error(`${describeAddress(address)}: ${outcome.message}`);
  const readable = (row: StreamRow): StreamRow =>
    Object.fromEntries(
      Object.entries(row).map(([field, bytes]) => [field, printable(textOfBytes(bytes), 500)]),
    ) as StreamRow;
  return outcome.streams.map(readable);
}

async function inspectFile(path: string): Promise<CensusReport> {
  const input = await openInput(path);
  const census = new Census();
  await reading(input, async () => {
    for await (const chunk of (await unpacked(input.bytes)).bytes) census.push(chunk);
  });
  const report = census.end();
  if (report.bytes === 0) throw new Error(`${input.name} is empty`);
  return report;
}

function inspectStream(address: SourceAddress, { seconds, position }: InspectOptions): Promise<CensusReport> {
  const census = new Census();
  const uplink = new GgaUplink(position === undefined ? undefined : ggaFor(position));
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const finish = (why?: string): void => {
      clearTimeout(timer);
      uplink.disconnect();
      connection.close();
      const report = census.end();
      if (report.bytes > 0) resolve(report);
      else
        reject(new Error(`${describeAddress(address)}: ${why ?? `no data in ${seconds} s; a VRS needs --position`}`));
    };
    const call = {
      source: isCaster(address) ? address.mountpoint : '',
      caller: 'operator',
      gga: uplink.latest,
    } as const;
    const connection = plainEndpoint(address).open(call, {
      onOpen(): void {
        tell(`listening for ${seconds} s`);
        timer = setTimeout(finish, seconds * 1000);
        uplink.connect(({ sentence }) => connection.send(sentence));
      },
      onData: (bytes) => census.push(bytes),
      onClose: (failure) => finish(failure.message),
    });
  });
}

function ggaFor(position: string): PositionReport {
  const [latDeg = Number.NaN, lonDeg = Number.NaN, heightM = 0, ...surplus] = position.split(',').map(Number);
  if (Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 180 && Number.isFinite(heightM) && surplus.length === 0) {
    const point = { latDeg, lonDeg, heightM };
    return { sentence: ggaAt(point), position: point };
  }
  throw new UsageError('--position must be latitude, longitude and optionally height, such as 41.65,-4.72,750');
}

function describeMountpoints(rows: readonly StreamRow[]): string[] {
  const lines = rows.map((row) => [
    row.mountpoint,
    row.format,
    row.solution === '1' ? 'network' : 'single base',
    row.nmea === '1' ? 'yes' : 'no',
    row.latitude,
    row.longitude,
    row.identifier,
  ]);
  return [
    ...table([['mountpoint', 'format', 'solution', 'needs GGA', 'lat', 'lon', 'name'], ...lines], [4, 5]),
    '',
    plural(rows.length, 'mountpoint'),
  ];
}

function describeReport(report: CensusReport): string[] {
  const { format, frames, durationS, equipment } = report;
  if (frames === 0) return [`Format: ${format}, not RTCM 3 (${plural(report.bytes, 'byte')})`];
  const rates = report.messages.map(({ type, count, intervalS }) => [
    type === 0 ? 'empty' : `${type}`,
    `${count}`,
    intervalS === null ? '' : `every ${Number(intervalS.toPrecision(2))} s`,
  ]);
  const named = (label: string, ...keys: string[]): string[] => {
    const parts = keys.map((key) => equipment[key]).filter(Boolean);
    return parts.length > 0 ? [`${label}: ${parts.join(', ')}`] : [];
  };
  return [
    `Format: ${format}, ${plural(frames, 'frame')} in ${plural(report.bytes, 'byte')}${durationS ? `, ${fixed(durationS, 0)} s` : ''}`,
    `CRC failures: ${report.crcFailures}; bytes outside good frames: ${report.noiseBytes}`,
    ...(report.stations.length > 0 ? report.stations.flatMap(describeStation) : ['Base: no station message']),
    ...named('Antenna', 'antenna', 'antennaSerial'),
    ...named('Receiver', 'receiver', 'firmware', 'receiverSerial'),
    '',
    ...table([['message', 'count', 'rate'], ...rates], [1]),
    ...report.transformations.flatMap(({ type, ...fields }) => [
      '',
      `Message ${type}`,
      ...indented(describeFields(fields)),
    ]),
  ];
}

function describeStation({ type, id, position, isComputed, antennaHeightM }: Station): string[] {
  const { latDeg, lonDeg, heightM } = toGeodetic(position, GRS80);
  const kind = type === PHYSICAL_STATION ? 'Physical station behind' : isComputed ? 'Virtual base' : 'Base';
  const height = type === 1006 ? `, antenna height ${fixed(antennaHeightM, 4)} m` : '';
  return [
    `${kind} ${id} (message ${type}): X ${fixed(position.x, 4)}, Y ${fixed(position.y, 4)}, Z ${fixed(position.z, 4)}`,
    isNearSurface(position)
      ? `  lat ${fixed(latDeg, 9)}, lon ${fixed(lonDeg, 9)}, h ${fixed(heightM, 4)} m${height}`
      : "  not near the Earth's surface",
  ];
}

function describeFields(fields: Record<string, unknown>): string[] {
  const inWords = (item: unknown): string =>
    typeof item === 'object' && item
      ? Object.entries(item)
          .map((entry) => entry.join(' '))
          .join(', ')
      : String(item);
  return table(
    Object.entries(fields).flatMap(([name, value]) =>
      Array.isArray(value)
        ? value.map((item, index) => [`${name} ${index + 1}`, inWords(item)])
        : [[name, String(value)]],
    ),
  );
}
