import {
  expectAtLeast,
  expectSize,
  GridFormatError,
  geographicGridOf,
  nodeCount,
  type ValueGrids,
} from './grid-file.ts';

const HEADER_BYTES = 40;
const NO_DATA = Math.fround(-88.8888);
/** Some files mark no data with a huge value instead. */
const LARGEST_HEIGHT_M = 1000;

/** Big-endian: the south-west node, the steps, rows and columns, then heights in metres. It has no signature. */
export function readGtx(bytes: Buffer): ValueGrids {
  expectAtLeast(bytes.length, HEADER_BYTES, 'bytes of header');
  const [south = 0, west = 0, stepY = 0, stepX = 0] = [0, 8, 16, 24].map((offset) => bytes.readDoubleBE(offset));
  if (!(Math.abs(south) <= 90 && Math.abs(west) <= 360)) throw new GridFormatError('it is not a GTX grid');
  const lattice = { west, south, stepX, stepY, rows: bytes.readInt32BE(32), columns: bytes.readInt32BE(36) };
  expectSize(bytes.length, HEADER_BYTES + 4 * nodeCount(lattice), 'bytes');
  const grid = geographicGridOf(lattice, (column, row) => {
    const value = bytes.readFloatBE(HEADER_BYTES + 4 * (row * lattice.columns + column));
    return value === NO_DATA || Math.abs(value) > LARGEST_HEIGHT_M ? Number.NaN : value;
  });
  return { kind: 'values', grids: [grid], coordinates: 'geographic', unit: 'm' };
}
