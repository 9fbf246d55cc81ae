// Writes PROJ's profile of GeoTIFF. The geotiff package cannot write the GDAL metadata by which PROJ knows the bands.
import { type Ellipsoid, semiMinorM } from '../../geodesy/ellipsoid.ts';
import type { Grid } from '../../geodesy/grid.ts';

type Entry =
  | readonly [tag: number, type: 'short' | 'long' | 'double', values: readonly number[]]
  | readonly [tag: number, type: 'ascii', text: string];

interface Band {
  readonly grid: Grid;
  readonly description: string;
  readonly unit: string;
}

const TYPE_CODES = { ascii: 2, short: 3, long: 4, double: 12 };
const HEADER_BYTES = 8;
const USER_DEFINED = 32_767;
const DOUBLE_PARAMETERS = 34_736;

/** Offsets in arc seconds, positive east and north. */
export function offsetsGeoTiff(east: Grid, north: Grid, shape: Ellipsoid): Buffer {
  return geoTiff('HORIZONTAL_OFFSET', shape, [
    { grid: north, description: 'latitude_offset', unit: 'arc-second' },
    { grid: east, description: 'longitude_offset', unit: 'arc-second' },
  ]);
}

export function heightsGeoTiff(heights: Grid, shape: Ellipsoid): Buffer {
  const band = { grid: heights, description: 'geoid_undulation', unit: 'metre' };
  return geoTiff('VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL', shape, [band]);
}

function geoTiff(type: string, shape: Ellipsoid, bands: readonly [Band, ...Band[]]): Buffer {
  const { west, south, stepX, stepY, columns, rows } = bands[0].grid.lattice;
  const planes = bands.map(({ grid }) => northFirst(grid));
  const planeBytes = 4 * columns * rows;
  const eachBand = (value: number): number[] => bands.map(() => value);
  const items = bands.map(
    ({ description, unit }, sample) =>
      `<Item name="DESCRIPTION" sample="${sample}" role="description">${description}</Item>` +
      `<Item name="UNITTYPE" sample="${sample}" role="unittype">${unit}</Item>`,
  );
  const geoKeys = [
    [1024, 0, 1, 2], // geographic model
    [1025, 0, 1, 2], // a pixel is a point
    [2048, 0, 1, USER_DEFINED], // coordinate system
    [2050, 0, 1, USER_DEFINED], // datum
    [2054, 0, 1, 9102], // degrees
    [2056, 0, 1, USER_DEFINED], // ellipsoid
    [2057, DOUBLE_PARAMETERS, 1, 0], // semi-major axis
    [2058, DOUBLE_PARAMETERS, 1, 1], // semi-minor axis
  ];
  const entries: Entry[] = [
    [256, 'long', [columns]],
    [257, 'long', [rows]],
    [258, 'short', eachBand(32)], // bits per sample
    [259, 'short', [1]], // no compression
    [262, 'short', [1]], // black is zero
    [273, 'long', bands.map((_, index) => HEADER_BYTES + index * planeBytes)], // strip offsets
    [277, 'short', [bands.length]],
    [278, 'long', [rows]], // rows per strip
    [279, 'long', eachBand(planeBytes)],
    [284, 'short', [2]], // one plane per band
    ...(bands.length > 1 ? [[338, 'short', eachBand(0).slice(1)] as const] : []), // extra samples
    [339, 'short', eachBand(3)], // floating point
    [33_550, 'double', [stepX, stepY, 0]],
    [33_922, 'double', [0, 0, 0, west, south + (rows - 1) * stepY, 0]], // tie point
    [34_735, 'short', [1, 1, 1, geoKeys.length, ...geoKeys.flat()]],
    [DOUBLE_PARAMETERS, 'double', [shape.semiMajorM, semiMinorM(shape)]],
    [42_112, 'ascii', `<GDALMetadata><Item name="TYPE">${type}</Item>${items.join('')}</GDALMetadata>`],
    [42_113, 'ascii', 'nan'], // no data
  ];
  const directoryAt = HEADER_BYTES + planes.length * planeBytes;
  const header = Buffer.from('II*\0\0\0\0\0', 'latin1');
  header.writeUInt32LE(directoryAt, 4);
  return Buffer.concat([header, ...planes, ...directory(entries, directoryAt)]);
}

function northFirst({ lattice: { columns, rows }, values }: Grid): Buffer {
  const plane = Buffer.alloc(4 * values.length);
  for (const [node, value] of values.entries()) {
    plane.writeFloatLE(value, 4 * ((rows - 1 - Math.floor(node / columns)) * columns + (node % columns)));
  }
  return plane;
}

/** The table of entries, then the values too long to stand in it. */
function directory(entries: readonly Entry[], at: number): Buffer[] {
  const table = Buffer.alloc(2 + 12 * entries.length + 4);
  const parts: Buffer[] = [table];
  let nextFree = at + table.length;
  table.writeUInt16LE(entries.length);
  for (const [index, entry] of entries.entries()) {
    const offset = 2 + 12 * index;
    const value = valueBytes(entry);
    table.writeUInt16LE(entry[0], offset);
    table.writeUInt16LE(TYPE_CODES[entry[1]], offset + 2);
    table.writeUInt32LE(entry[1] === 'ascii' ? value.length : entry[2].length, offset + 4);
    if (value.length <= 4) {
      value.copy(table, offset + 8);
    } else {
      const padded = Buffer.concat([value], value.length + (value.length % 2));
      table.writeUInt32LE(nextFree, offset + 8);
      parts.push(padded);
      nextFree += padded.length;
    }
  }
  return parts;
}

function valueBytes([, type, values]: Entry): Buffer {
  if (type === 'ascii') return Buffer.from(`${values}\0`, 'latin1');
  const width = { short: 2, long: 4, double: 8 }[type];
  const bytes = Buffer.alloc(width * values.length);
  for (const [index, value] of values.entries()) {
    if (type === 'double') bytes.writeDoubleLE(value, index * width);
    else bytes.writeUIntLE(value, index * width, width);
  }
  return bytes;
}
