import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Census } from '../../src/rtcm/census.ts';
import { encode, record, signed, unsigned } from '../../src/rtcm/layout.ts';
import { readObservationHeader } from '../../src/rtcm/observation.ts';
import { readStation, withPosition } from '../../src/rtcm/station.ts';
import { bitsOf, epoch, message, positionOf, seal, station, strictFrames } from '../support/rtcm.ts';

const text = (bits, value) => [[bits, value.length], ...[...value].map((character) => [8, character.charCodeAt(0)])];

function censusOf(...frames) {
  const census = new Census();
  census.push(Buffer.concat(frames));
  return census.end();
}

test('moving a station changes the coordinate bits and the CRC, and nothing else', () => {
  const coordinate = fc.integer({ min: -64e9, max: 64e9 });
  const offsets = { 1005: [34, 74, 114], 1006: [34, 74, 114], 1032: [42, 80, 118] };
  const anyRest = fc.uint8Array({ minLength: 20, maxLength: 30 });
  fc.assert(
    fc.property(
      fc.constantFrom(1005, 1006, 1032),
      anyRest,
      fc.tuple(coordinate, coordinate, coordinate),
      (type, rest, units) => {
        const frame = seal([type >> 4, ((type & 15) << 4) | (rest[0] & 15), ...rest]);
        const [x, y, z] = units.map((value) => value / 1e4);
        const [moved] = strictFrames(withPosition(frame, { x, y, z }));
        const others = (bytes) =>
          [...bitsOf(bytes.subarray(3, -3))].filter(
            (_, bit) => !offsets[type].some((at) => bit >= at && bit < at + 38),
          );
        expect(positionOf(moved)).toEqual(units);
        expect(others(moved)).toEqual(others(frame));
      },
    ),
  );
});

test('a 1006 is read with its flags, and one that is a byte short is not read', () => {
  const frame = station([17624896191, -50276338438, -34960088438], { type: 1006, computed: 1 });
  const position = { x: 1762489.6191, y: -5027633.8438, z: -3496008.8438 };
  expect(readStation(frame)).toEqual({ type: 1006, id: 7, position, isComputed: true, antennaHeightM: 0.0343 });
  expect(readStation(seal(frame.subarray(3, -4)))).toBeUndefined();
});

test.each([
  [1004, 30],
  [1012, 27],
  [1077, 30],
  [1084, 30],
  [1137, 30],
])('the "more follow" bit of %i is found', (type, timeBits) => {
  for (const more of [0, 1]) {
    const frame = message([
      [12, type],
      [12, -1],
      [timeBits, 5000],
      [1, more],
      [20, more - 1],
    ]);
    expect(readObservationHeader(frame)).toEqual({ type, timeMs: 5000, moreFollow: more === 1 });
  }
});

test('a value that does not fit its field is refused, never clipped', () => {
  const layout = record({ height: signed(201, 9, 0.001), easting: unsigned(174, 36, 0.001) });
  expect(encode(1, layout, { height: -0.255, easting: 0 })).toEqual(
    message([
      [12, 1],
      [9, -255],
      [36, 0],
    ]),
  );
  expect(() => encode(1, layout, { height: 0.256, easting: 0 })).toThrow('0.256 does not fit DF201');
  expect(() => encode(1, layout, { height: 0, easting: -1 })).toThrow('DF174');
  expect(() => encode(1, layout, { height: Number.NaN, easting: 0 })).toThrow('DF201');
});

test('the census gives counts, intervals and equipment', () => {
  const antenna = message([[12, 1008], [12, 7], ...text(8, 'TRM59800\x1b'), [8, 0], ...text(8, '42')]);
  const frames = Array.from({ length: 21 }, (_, second) => [...(second % 10 ? [] : [station()]), ...epoch(second + 1)]);
  const report = censusOf(antenna, ...frames.flat());
  expect(report).toMatchObject({
    format: 'RTCM 3',
    durationS: 20,
    equipment: { antenna: 'TRM59800?', antennaSerial: '42' },
  });
  expect(report.messages).toContainEqual({ type: 1077, count: 21, intervalS: 1 });
  expect(report.messages.find(({ type }) => type === 1005).count).toBe(3);
});

test('the census decodes the rarer transformation messages, and says when one is cut short', () => {
  const nodes = Array.from({ length: 16 }, () => [
    [9, -1],
    [9, 2],
    [9, 3],
  ]).flat();
  const { transformations } = censusOf(
    message([
      [12, 1024],
      [8, 9],
      [2, 3],
      [25, -100],
      [26, 2 ** 25],
      [12, 50],
      [12, 60],
      [10, -5],
      [10, 6],
      [15, 82],
      ...nodes,
      [10, 0],
      [16, 59586],
    ]),
    message([
      [12, 1025],
      [8, 9],
      [6, 1],
      [160, 0],
    ]),
    message([
      [12, 1026],
      [8, 9],
      [6, 4],
      [34, -1e9],
      [35, 1e9],
      [34, 2e9],
      [34, 3e9],
      [36, 700e6],
      [35, -66e8],
    ]),
    message([
      [12, 1027],
      [8, 9],
      [6, 7],
      [1, 1],
      [34, 1e9],
      [35, -1e9],
      [35, 2e9],
      [26, -1e6],
      [30, 7e8],
      [36, 1000],
      [35, -2000],
    ]),
    message([[12, 1300], ...text(5, 'ETRF2000\0\0'), [16, 11500]]),
    message([
      [12, 1301],
      ...text(5, 'A'),
      ...text(5, 'B'),
      [18, 0],
      [16, 100],
      [23, -1],
      [167, 0],
      [17, 50],
      [85, 0],
      [14, -5],
    ]),
    message([[12, 1302], ...text(5, 'ETRF2000'), [1, 1], [5, 7], [3, 1], ...text(5, 'EPSG:7931')]),
  );
  expect(transformations).toMatchObject([
    {
      type: 1024,
      originNorthM: -1000,
      originEastM: 335544320,
      meanNorthM: -0.05,
      meanHeightM: 0.82,
      modifiedJulianDay: 59586,
    },
    { type: 1025, error: 'the message ends before DF175' },
    { type: 1026, originLatDeg: -11, secondParallelDeg: 33, falseEastingM: 700000, falseNorthingM: -6600000 },
    { type: 1027, centreLonDeg: -11, azimuthDeg: 22, skewDifferenceDeg: -0.011, scaleFactor: 1, centreNorthingM: -2 },
    { type: 1300, name: 'ETRF2000', epochYear: 2015 },
    { type: 1301, epochModifiedJulianDay: 44344, dxM: -0.001, dxMPerYear: 0.001, scalePpmPerYear: -0.000001 },
    { type: 1302, name: 'ETRF2000', plateFixed: 1, plate: 7, links: ['EPSG:7931'] },
  ]);
});
