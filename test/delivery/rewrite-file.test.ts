import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadFrame } from '../../src/index.ts';
import { gather, streamOf } from '../support/files.ts';
import { position, record, rinex } from '../support/rinex.ts';
import {
  BASE,
  bare,
  CMR,
  cut,
  epoch,
  frameName,
  message,
  NETWORK,
  placeAt,
  plus,
  seal,
  station,
  textMessage,
} from '../support/rtcm.ts';

const frame = await loadFrame('itacyl07');
const rewrite = async (bytes, options, sizes = [1000]) =>
  Buffer.concat(await gather(frame.rewrite(streamOf(...cut(Buffer.from(bytes, 'latin1'), sizes)), options).output));
const anyCuts = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });

describe('RTCM', () => {
  test('any way of cutting a stream gives the same output, in which only the stations have moved', () => {
    const anyStation = fc
      .record({ type: fc.constantFrom(1005, 1006, 1032), offset: fc.integer({ min: -1e6, max: 1e6 }) })
      .map(({ type, offset }) => {
        const at = plus(BASE, [offset, -offset, offset]);
        return [station(at, { type }), station(plus(at, NETWORK), { type })];
      });
    const anyOther = fc.uint8Array().map((rest) => Array(2).fill(seal([0x43, ...rest])));
    const anyNoise = fc.uint8Array().map((noise) => [Buffer.from([0xd3, 1, ...noise]), Buffer.alloc(0)]);
    return fc.assert(
      fc.asyncProperty(
        anyStation,
        fc.array(fc.oneof(anyStation, anyOther, anyNoise)),
        anyCuts,
        async (first, rest, sizes) => {
          const [input, expected] = [0, 1].map((side) => Buffer.concat([first, ...rest].map((pair) => pair[side])));
          expect(await rewrite(input, {}, sizes)).toEqual(expected);
        },
      ),
    );
  });

  test('what is dropped is counted', async () => {
    const { output, summary } = frame.rewrite(
      streamOf(station(), station([0, 0, 0]), message([[12, 1023]]), 'abc', ...epoch(1)),
    );
    await gather(output);
    expect(summary).toMatchObject({
      moved: 1,
      passed: 2,
      badStations: 1,
      transformations: 1,
      noiseBytes: 3,
      withheld: 0,
    });
  });

  test('a file loses no observation, before its first base or while that is withheld', async () => {
    const { output, summary } = frame.rewrite(streamOf(...epoch(1), station(), ...epoch(2)), {
      maxShift: 0.022,
      station: 'RIOS',
    });
    expect([Buffer.concat(await gather(output)), summary.withheld]).toEqual([
      Buffer.concat([...epoch(1), ...epoch(2)]),
      1,
    ]);
  });

  test('a base outside the area is moved, with a warning', async () => {
    const [shanghai, notices] = [placeAt(31.23, 121.47), []];
    expect(await rewrite(station(shanghai), { onNotice: (text) => notices.push(text) })).toEqual(
      station(plus(shanghai, NETWORK)),
    );
    expect(notices.join()).toMatch(/outside the area/);
  });

  test('a recording that names the target is not shifted, or fails if its base has been written by then', async () => {
    const recording = Buffer.concat([station(), ...epoch(1), frameName('ITACYL07')]);
    expect(await rewrite(recording)).toEqual(recording);
    await expect(rewrite(recording, {}, [30])).rejects.toThrow(/1300 names ITACYL07, but only after/);
    for (const next of [station(plus(BASE, [0, 9e5, 0])), station([0, 0, 0])]) {
      await expect(rewrite(Buffer.concat([station(), next, frameName('ITACYL07')]))).rejects.toThrow(/but only after/);
    }
  });

  test('a recording of our own published stream is withheld', async () => {
    const mark = textMessage('ntrip-reframe: frame ITACYL07 (itacyl07, shift)');
    const { output, summary } = frame.rewrite(
      streamOf(Buffer.concat([mark, station(), station(BASE, { type: 1032 })])),
    );
    expect([await gather(output), summary.withheld]).toEqual([[], 2]);
  });

  test('SSR is dropped unless passed, and refused if there is nothing else', async () => {
    const mixed = Buffer.concat([...epoch(1), bare(1060)]);
    expect([await rewrite(mixed), await rewrite(mixed, { pass: [1060] })]).toEqual([Buffer.concat(epoch(1)), mixed]);
    await expect(rewrite(bare(1060))).rejects.toThrow(/is SSR/);
  });

  test('transformation messages can be let through', async () => {
    expect(await rewrite(message([[12, 1023]]), { passTransformations: true })).toEqual(message([[12, 1023]]));
  });

  test.each([
    [CMR, /CMR, not RTCM 3/],
    ['', /empty/],
    [gzipSync(station()).subarray(0, 20), /gzip data is damaged/],
  ])('other input is refused by name (%#)', (bytes, why) => expect(rewrite(bytes)).rejects.toThrow(why));
});

describe('RINEX', () => {
  const STAMP = record('ntrip-reframe: itacyl07, ITACYL08 to ITACYL07', 'COMMENT');
  const AT_RIOS = position(4738104.9167, -417863.8464, 4236216.7527);
  const AT_NETWORK = position(4738104.9137, -417863.8284, 4236216.7537);
  const HATANAKA =
    record('3.0                 COMPACT RINEX FORMAT', 'CRINEX VERS   / TYPE') + record('x', 'CRINEX PROG / DATE');

  test.each([
    ['version 2', { version: '2.11' }, (text) => text],
    ['version 4 with CRLF', { version: '4.01' }, (text) => text.replaceAll('\n', '\r\n')],
    ['Hatanaka', {}, (text) => HATANAKA + text],
    ['no last line end', {}, (text) => text.slice(0, -1)],
  ])('%s gets its position and a comment, and keeps every other byte', (_, options, saved) =>
    fc.assert(
      fc.asyncProperty(anyCuts, async (sizes) => {
        expect((await rewrite(saved(rinex(options)), {}, sizes)).toString('latin1')).toBe(
          saved(rinex({ ...options, at: AT_RIOS + STAMP })),
        );
      }),
      { numRuns: 20 },
    ),
  );

  test('gzip stays gzip', async () => {
    expect(gunzipSync(await rewrite(gzipSync(Buffer.from(rinex(), 'latin1')))).toString('latin1')).toBe(
      rinex({ at: AT_RIOS + STAMP }),
    );
  });

  test.each([
    [{ marker: 'ZZZZ' }, {}, AT_NETWORK],
    [{ more: record('NON_PHYSICAL', 'MARKER TYPE') }, {}, AT_NETWORK],
    [{ marker: 'PALE' }, { station: 'RIOS' }, AT_RIOS],
  ])('%j with %j takes the right translation', async (options, settings, expected) => {
    expect((await rewrite(rinex(options), settings)).toString()).toContain(expected);
  });

  test('a position in an event record moves too, by its own marker', async () => {
    const event = (at) => `>                              3  2\n${record('ZZZZ', 'MARKER NAME')}${at}`;
    const moved = await rewrite(rinex({ body: event(position(4738104.9197, -417863.8114, 4236216.7657)) }));
    expect(moved.toString('latin1')).toBe(rinex({ at: AT_RIOS + STAMP, body: event(AT_NETWORK) }));
  });

  test.each([
    [rinex({ more: STAMP }), /moved already/],
    [rinex({ at: '' }), /no APPROX POSITION XYZ/],
    [rinex({ at: position(0, 0, 0) }), /not near the Earth's surface/],
    [rinex({ body: '1 2 3 APPROX POSITION XYZ\n' }), /out of its columns/],
    [rinex().replace('OBSERVATION', 'NAVIGATION '), /not an observation file/],
    [rinex().slice(0, 300), /ends before END OF HEADER/],
  ])('bad input is refused with its cause (%#)', (text, why) => expect(rewrite(text)).rejects.toThrow(why));

  test('maxShift applies as for streams', () =>
    expect(rewrite(rinex(), { maxShift: 0.03 })).rejects.toThrow(/beyond maxShift/));
});
