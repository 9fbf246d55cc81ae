import { ARCSEC_PER_DEGREE } from '../../geodesy/coordinates.ts';
import { ellipsoidOfAxes } from '../../geodesy/ellipsoid.ts';
import type { Grid } from '../../geodesy/grid.ts';
import { expectAtLeast, expectSize, GridFormatError, gridOf, nodeCount, type OffsetGrids } from './grid-file.ts';

/** A header record is an 8-byte name and an 8-byte value; a node is four 4-byte floats. */
const RECORD_BYTES = 16;
const HEADER_RECORDS = 11;
const HEADER_BYTES = HEADER_RECORDS * RECORD_BYTES;

/** NTv2 counts longitude positive to the west, and its rows run from the east. */
export function readNtv2(bytes: Buffer): OffsetGrids {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const need = (size: number): void => expectAtLeast(bytes.length, size, 'bytes');
  const valueOffset = (header: number, record: number): number => header + record * RECORD_BYTES + 8;

  need(HEADER_BYTES);
  const isLittleEndian = view.getInt32(valueOffset(0, 0), true) === HEADER_RECORDS;
  const subgridCount = view.getInt32(valueOffset(0, 2), isLittleEndian);
  if (subgridCount < 1) throw new GridFormatError('it has no sub-grid');
  if (!bytes.toString('latin1', valueOffset(0, 3), valueOffset(0, 3) + 8).startsWith('SECONDS')) {
    throw new GridFormatError('its GS_TYPE is not SECONDS');
  }

  const east: Grid[] = [];
  const north: Grid[] = [];
  for (let header = HEADER_BYTES; east.length < subgridCount; ) {
    const firstNode = header + HEADER_BYTES;
    need(firstNode);
    const degrees = (record: number): number =>
      view.getFloat64(valueOffset(header, record), isLittleEndian) / ARCSEC_PER_DEGREE;
    const [south, top, right, west, stepY, stepX] = [
      degrees(4),
      degrees(5),
      -degrees(6),
      -degrees(7),
      degrees(8),
      degrees(9),
    ];
    const columns = Math.round((right - west) / stepX) + 1;
    const lattice = { west, south, stepX, stepY, columns, rows: Math.round((top - south) / stepY) + 1 };
    const nodes = nodeCount(lattice);
    expectSize(view.getInt32(valueOffset(header, 10), isLittleEndian), nodes, 'nodes in a sub-grid');
    header = firstNode + nodes * RECORD_BYTES;
    need(header);
    const float = (column: number, row: number, index: number): number =>
      view.getFloat32(firstNode + (row * columns + columns - 1 - column) * RECORD_BYTES + 4 * index, isLittleEndian);
    north.push(gridOf(lattice, (column, row) => float(column, row, 0)));
    east.push(gridOf(lattice, (column, row) => -float(column, row, 1)));
  }
  const axis = (record: number): number => view.getFloat64(valueOffset(0, record), isLittleEndian);
  return {
    kind: 'offsets',
    east,
    north,
    from: ellipsoidOfAxes(axis(7), axis(8)),
    to: ellipsoidOfAxes(axis(9), axis(10)),
  };
}
