import { expectSize, gridOf, nodeCount, numbersIn, type ValueGrids } from './grid-file.ts';

const HEADER_NUMBERS = 5;

export function isHeposGrid(start: string): boolean {
  return /^\s*\d+\s+\d+\s+[\d.,]+\s+[-\d.,]+\s+[-\d.,]+\s/.test(start);
}

/** Rows, columns, spacing, then the northing and easting of the south-west node, then centimetres. */
export function readHeposGrid(text: string): ValueGrids {
  const numbers = numbersIn(text);
  const [rows = 0, columns = 0, step = 0, south = 0, west = 0] = numbers;
  const lattice = { west, south, stepX: step, stepY: step, columns, rows };
  expectSize(numbers.length - HEADER_NUMBERS, nodeCount(lattice), 'values');
  const grid = gridOf(lattice, (column, row) => numbers[HEADER_NUMBERS + row * columns + column] as number);
  return { kind: 'values', grids: [grid], coordinates: 'projected', unit: 'cm' };
}
