import { describe, expect, test } from 'vitest';
import { frameWith } from '../support/files.ts';
import { BASE, bare, epoch, placeAt, plus, station, typeOf } from '../support/rtcm.ts';
import { planOf, streamUnder } from '../support/stream.ts';

const OLD = plus(BASE, [0, 15000, 0]);
const FRAME = frameWith([{ translation: { xyz: [0, 1.5, 0] } }], {
  controllers: { plain: { steps: [{ translation: { xyz: [0, 1, 0] } }] } },
});
const HERE = { latDeg: 42, lonDeg: -5, heightM: 800 };
const streamOf = async (settings, options) => streamUnder(await planOf(FRAME, settings), { repeats: 0, ...options });

test('nothing that needs a base leaves before it, on a first connection or a later one', async () => {
  const stream = await streamOf();
  for (const _ of [1, 2]) {
    expect(stream.send(epoch(1), bare(1030), bare(4001), bare(1019), bare(1230))).toEqual([bare(1019), bare(1230)]);
    expect(stream.verdict).toMatchObject({ kind: 'waiting', awaited: 'the base' });
    expect(stream.send(station(), epoch(2), bare(1030))).toEqual([bare(1230), station(OLD), ...epoch(2), bare(1030)]);
    stream.reconnect();
  }
});

test.each([1, 2])('a base that comes after %i messages of its epoch goes first, once', async (place) => {
  const stream = await streamOf();
  expect(stream.send(epoch(1).toSpliced(place, 0, station()))).toEqual([station(OLD), ...epoch(1)]);
  expect(stream.send(epoch(2).toSpliced(place, 0, station()))).toEqual(epoch(2).toSpliced(place, 0, station(OLD)));
});

test('the base comes again with the next two epochs, for a client that throws away its first reads', async () => {
  const { send } = await streamOf({}, { repeats: undefined });
  expect([[station(), epoch(1)], epoch(2), epoch(3), epoch(4)].map((sent) => typeOf(send(...sent)[0]))).toEqual([
    1005, 1005, 1005, 1077,
  ]);
});

test('a rover that has missed messages gets the base again', async () => {
  const stream = await streamOf();
  stream.send(station());
  stream.gate.forget();
  expect(stream.send(epoch(1))).toEqual([station(OLD), ...epoch(1)]);
});

test('a base that starts sending 0,0,0 stops its observations until it is back', async () => {
  const stream = await streamOf();
  stream.send(station());
  expect([stream.send(station([0, 0, 0]), epoch(1)), stream.send(epoch(2))]).toEqual([[], []]);
  expect([stream.verdict.why, stream.counts.badStations]).toEqual([expect.stringMatching(/surveys in/), 1]);
  expect(stream.send(station(), epoch(3))).toEqual([station(OLD), ...epoch(3)]);
});

test('of two bases for one station in an epoch, only the one that was judged leaves', async () => {
  const { send } = await streamOf();
  expect(send(station(plus(BASE, [0, 9, 0])), station(), epoch(1))).toEqual([station(OLD), ...epoch(1)]);
});

describe('two stations in one stream', () => {
  const faraway = station(
    BASE.map((units) => -units),
    { id: 8 },
  );

  test.each([
    ['is withheld', [faraway]],
    ['has sent no base', []],
  ])('the good one does not let through one that %s, nor what names no station', async (_, other) => {
    const { send } = await streamOf();
    expect(send(station(), other, epoch(1), epoch(1, 8), bare(1015))).toEqual([station(OLD), ...epoch(1)]);
  });

  test('at a hand-over only the new base is sent, and a station that comes back has its base sent again', async () => {
    const stream = await streamOf();
    const other = placeAt(42, -4);
    stream.send(station(), epoch(1));
    expect(stream.serve(station(other, { id: 8 }), epoch(2, 8))).toEqual([plus(other, [0, 15000, 0])]);
    stream.nowMs += 5000;
    expect(stream.send(epoch(8))).toEqual([station(OLD), ...epoch(8)]);
  });

  test('two that go on side by side have their bases sent no more than once', async () => {
    const { serve } = await streamOf();
    serve(station(), epoch(1));
    serve(station(placeAt(42, -4), { id: 8 }), epoch(2, 8), epoch(2));
    expect([3, 4, 5].flatMap((second) => serve(epoch(second), epoch(second, 8)))).toEqual([]);
  });

  test('a 1032 under another id is about the base that there is', async () => {
    const { send } = await streamOf();
    const behind = (position) => station(position, { id: 9, type: 1032 });
    expect(send(station(), behind(BASE), bare(1030))).toEqual([station(OLD), behind(OLD), bare(1030)]);
  });

  test('observations whose id has no base say so, and after a minute that is a fault', async () => {
    const stream = await streamOf();
    stream.send(epoch(1, 0));
    stream.send(station(), epoch(2, 0));
    expect(stream.verdict).toMatchObject({
      why: 'station 0 has sent no message 1005 or 1006 yet, and only station 7 has',
    });
    for (let second = 3; second < 70; second++) stream.send(station(), epoch(second, 0));
    expect(stream.verdict).toMatchObject({ kind: 'waiting', isFault: true });
  });

  test('one that has been silent for a minute is forgotten', async () => {
    const stream = await streamOf();
    stream.send(faraway);
    stream.nowMs += 60_000;
    expect(stream.send(station(), bare(1015))).toEqual([station(OLD), bare(1015)]);
  });

  test('the state is that of the station that is being heard', async () => {
    const stream = await streamOf();
    stream.send(station());
    stream.nowMs += 5000;
    stream.send(faraway);
    expect(stream.verdict.kind).toBe('withhold');
  });
});

describe.each(['residual', 'broadcast'])('under %s', (delivery) => {
  test('nothing passes before the first position', async () => {
    const stream = await streamOf({ delivery });
    expect(stream.send(station(), epoch(1), bare(4001), bare(1019))).toEqual([bare(1019)]);
    expect(typeOf(stream.report(HERE).at(-1))).toBe(1005);
    expect(stream.send(epoch(2))).toEqual(epoch(2));
  });

  test.each([
    [{}, 34.5, true],
    [{}, 34, false],
    [{ outsideArea: 'apply' }, 34, true],
  ])('with %j a rover at %d°, south of an area that ends at 35°, is served: %s', async (settings, latDeg, isServed) => {
    const stream = await streamOf({ delivery, ...settings });
    stream.report(HERE);
    stream.send(station());
    stream.report({ ...HERE, latDeg });
    expect(stream.send(epoch(1)).length > 0).toBe(isServed);
  });

  test.each([
    [undefined, 90],
    [20, 20],
    ['none', Infinity],
  ])('a position is old after maxPositionAge: %s', async (maxPositionAge, limitS) => {
    const stream = await streamOf({ delivery, maxPositionAge });
    stream.report(HERE);
    stream.send(station());
    for (const second of [20, 21, 90, 91]) {
      stream.nowMs = (second - 1) * 1000;
      const isOld = second > limitS;
      expect(stream.send(epoch(second)).some((sent) => typeOf(sent) === 1077)).toBe(delivery === 'broadcast' || !isOld);
      expect(stream.gate.position.warning(stream.nowMs) !== undefined).toBe(delivery === 'broadcast' && isOld);
    }
    stream.report(HERE);
    expect(stream.send(epoch(92)).slice(-2)).toEqual(epoch(92));
  });
});
