import { describe, expect, test } from 'vitest';
import { Register } from '../../src/delivery/register/register.ts';
import { frameWith } from '../support/files.ts';
import { row } from '../support/net.ts';
import { BASE, epoch, frameName, plus, station } from '../support/rtcm.ts';
import { planOf, streamUnder } from '../support/stream.ts';

const OLD = plus(BASE, [0, 300, 0]);
const ELSEWHERE = plus(BASE, [0, 1e7, 0]);
const BY_NETWORK = [0, 200, 0];
/** 1 m up at 41.88° N, 5.04° W. */
const UP = [7417, -654, 6676];
const virtual = (position = ELSEWHERE) => station(position, { computed: 1 });
const behind = (position) => station(position, { type: 1032 });
const inMetres = (position) => position.map((units) => units / 1e4);

async function streamOf({ settings, target = OLD, ...options } = {}) {
  const positions = { alfa: { source: inMetres(BASE), target: inMetres(target) } };
  const stations = { ALFA: inMetres(target.map((units, axis) => units - BASE[axis])) };
  const frame = frameWith([{ translation: { xyz: inMetres(BY_NETWORK), stations } }], { knownStations: { positions } });
  return streamUnder(await planOf(frame, settings), { repeats: 0, ...options });
}

test('a base is recognised by its position, whatever it is called and even if it names itself in 1032', async () => {
  const { serve } = await streamOf();
  expect(serve(station(BASE), behind(BASE), station(BASE))).toEqual([OLD, OLD, OLD]);
});

test('a base that is still in the old frame is not shifted twice', async () => {
  const stream = await streamOf();
  expect(stream.serve(station(OLD))).toEqual([OLD]);
  expect(stream.verdict.base.why).toMatch(/still sends station ALFA in OLD/);
  expect(stream.serve(station(BASE))).toEqual([OLD]);
});

describe('an antenna above a listed marker', () => {
  const antenna = plus(BASE, UP);

  test.each([
    ['1006', [station(antenna, { type: 1006, height: 10000 })]],
    ['1005', [station(antenna)]],
    ['1006, then 1005 and 1032', [station(antenna, { type: 1006, height: 10000 }), station(antenna), behind(antenna)]],
  ])('is that station in %s', async (_, messages) => {
    expect((await streamOf()).serve(messages)).toEqual(messages.map(() => plus(antenna, [0, 300, 0])));
  });

  test.each([
    ['a 1005 after a 1006 with another height', [station(antenna, { type: 1006, height: 5000 }), station(antenna)]],
    [
      'below the marker',
      [
        station(
          plus(
            BASE,
            UP.map((units) => -units),
          ),
        ),
      ],
    ],
    [
      'higher than any antenna',
      [
        station(
          plus(
            BASE,
            UP.map((units) => 7 * units),
          ),
        ),
      ],
    ],
    ['off the vertical', [station(plus(antenna, [0, -150, 0]))]],
  ])('is withheld when it is %s', async (_, messages) => {
    expect((await streamOf()).send(messages, epoch(1))).toEqual([]);
  });

  test('waits for its height where the two frames differ in height alone', async () => {
    const raised = [222, -20, 200];
    const stream = await streamOf({ target: plus(BASE, raised) });
    expect([stream.send(station(antenna), epoch(1)), stream.verdict.why]).toEqual([
      [],
      expect.stringMatching(/only a 1006/),
    ]);
    expect(stream.serve(station(antenna, { type: 1006, height: 10000 }))).toEqual([plus(antenna, raised)]);
  });

  test("is not what a network's base on a pole over the old mark is", async () => {
    const { serve } = await streamOf({ rows: [row('anything', { solution: 1 })] });
    expect(serve(station(plus(OLD, UP)))).toEqual([plus(plus(OLD, UP), BY_NETWORK)]);
  });
});

test.each([
  [
    'anything',
    plus(BASE, [0, -1000, 0]),
    /ALFA is broadcast (99|100)\.\d mm from its position in NEW and 1(29|30)\.\d mm from its position in OLD/,
  ],
  ['ALFA1', ELSEWHERE, /1000.000 m from/],
])('%s at neither position is withheld, observations too, until it is back', async (name, position, why) => {
  const stream = await streamOf({ name });
  expect([stream.send(station(position), epoch(1)), stream.verdict.why]).toEqual([[], expect.stringMatching(why)]);
  expect(stream.serve(station(BASE))).toEqual([OLD]);
});

test("a person's word serves a listed station whose antenna has been changed", async () => {
  const swapped = plus(BASE, [600, 0, 0]);
  const acceptance = {
    subject: inMetres(swapped)
      .map((metres) => metres.toFixed(4))
      .join(),
    frameName: 'NEW',
    acceptedMs: 0,
  };
  const store = {
    stored: { sightings: [], streams: [] },
    save: async () => true,
    watchAcceptances: (hear) => hear([acceptance]),
  };
  expect((await streamOf({ register: new Register(store) })).serve(station(swapped))).toEqual([
    plus(swapped, [0, 300, 0]),
  ]);
});

test('an unknown base, and a virtual one on a known mark, take the network translation', async () => {
  const { serve } = await streamOf();
  expect([...serve(station(ELSEWHERE)), ...serve(virtual(OLD))]).toEqual(
    [ELSEWHERE, OLD].map((base) => plus(base, BY_NETWORK)),
  );
});

test('a virtual base follows the frame of the station behind it', async () => {
  expect((await streamOf()).serve(virtual(), behind(OLD))).toEqual([ELSEWHERE, OLD]);
});

test.each([true, false])(
  'after a time with no connection, a virtual base that was in the old frame waits for a new 1032 (dropped: %s)',
  async (wasDropped) => {
    const stream = await streamOf();
    stream.send(virtual(), behind(OLD));
    stream.reconnect({ wasDropped });
    stream.send(virtual());
    stream.nowMs += 60_000;
    expect([stream.send(virtual(), epoch(1)), stream.verdict.why]).toEqual([
      [],
      expect.stringMatching(/1032 is expected/),
    ]);
    expect(stream.serve(virtual(), behind(BASE))).toEqual([ELSEWHERE, BASE].map((base) => plus(base, BY_NETWORK)));
  },
);

test.each([
  ['has not come yet', []],
  ['names an unlisted station', [behind(plus(ELSEWHERE, [0, 1e6, 0]))]],
])('a virtual base whose 1032 %s follows the stations of the last ten minutes', async (_, more) => {
  const colleague = await streamOf();
  colleague.send(virtual(), behind(OLD));
  const stream = await streamOf({ register: colleague.register });
  for (const _ of [1, 2]) {
    stream.reconnect();
    expect(stream.serve(virtual(), more)[0]).toEqual(ELSEWHERE);
  }
  stream.nowMs += 600_000;
  expect([stream.send(more, epoch(1)), stream.verdict.why]).toEqual([
    [],
    expect.stringMatching(/no station has been heard/),
  ]);
});

test('an unlisted station is not assumed to have changed while a listed one has not', async () => {
  const listed = await streamOf();
  const unlisted = await streamOf({ register: listed.register, name: 'other' });
  listed.send(station(OLD));
  unlisted.nowMs = 5000;
  expect([unlisted.serve(station(ELSEWHERE)), unlisted.verdict.why]).toEqual([
    [],
    expect.stringMatching(/still in OLD/),
  ]);
  const changed = plus(ELSEWHERE, [0, -200, 0]);
  expect(unlisted.serve(station(changed))).toEqual([ELSEWHERE]);
});

test('a virtual base waits for a 1032 that its row lists, on the first connection only', async () => {
  const stream = await streamOf({ rows: [row('anything', { details: '1005(5),1032(10),1077(1)' })] });
  expect(stream.send(virtual(), epoch(1))).toEqual([]);
  expect(stream.serve(behind(BASE))[0]).toEqual(plus(ELSEWHERE, BY_NETWORK));
  stream.reconnect();
  expect(stream.serve(virtual())).toEqual([plus(ELSEWHERE, BY_NETWORK)]);
});

test('a doubt from a 1032 goes with its connection, once the next has had time to raise it again', async () => {
  const stream = await streamOf();
  expect(stream.send(virtual(), behind(plus(BASE, [0, -1000, 0])), epoch(1))).toEqual([]);
  stream.reconnect();
  expect(stream.send(virtual(), epoch(2))).toEqual([]);
  stream.nowMs += 65_000;
  expect(stream.send(epoch(3))).toEqual([virtual(plus(ELSEWHERE, BY_NETWORK)), ...epoch(3)]);
});

test('a virtual base that was in the old frame and moves waits for a new 1032', async () => {
  const { serve, send } = await streamOf();
  const moved = plus(ELSEWHERE, [0, -200, 0]);
  serve(virtual(), behind(OLD));
  expect(serve(virtual())).toEqual([ELSEWHERE]);
  expect(send(virtual(moved), epoch(1))).toEqual([]);
  serve(behind(BASE));
  expect(serve(virtual(moved))).toEqual([ELSEWHERE]);
});

test.each([
  ['new', OLD, BASE, BY_NETWORK],
  ['old', BASE, OLD, [0, 0, 0]],
])('when a 1032 turns to the %s frame, the last base is not used', async (_, before, after, move) => {
  const { serve, send } = await streamOf();
  serve(virtual(), behind(before));
  expect(send(behind(after), epoch(1))).toEqual([]);
  expect(serve(virtual())).toEqual([plus(ELSEWHERE, move)]);
});

test("a single base's own 1032 is left out while the two are in different frames", async () => {
  const { serve } = await streamOf();
  expect(serve(station(OLD), behind(BASE))).toEqual([OLD]);
});

test("a network's master station in the old frame is not shifted twice, and a base merely near one is served", async () => {
  const { serve } = await streamOf({ rows: [row('anything', { solution: 1 })] });
  expect([...serve(station(OLD)), ...serve(station(plus(BASE, [0, 50000, 0])))]).toEqual([
    OLD,
    plus(BASE, [0, 50200, 0]),
  ]);
});

test('a position and a name that disagree withhold the stream', async () => {
  const stream = await streamOf();
  expect([stream.send(frameName('OLD'), station(BASE), epoch(1)), stream.verdict.why]).toEqual([
    [],
    'the caster sends station ALFA in NEW, but message 1300 names OLD',
  ]);
});

test('under broadcast, old coordinates are withheld, since the rover would transform them again', async () => {
  const stream = await streamOf({ settings: { delivery: 'broadcast' } });
  stream.report({ latDeg: 42, lonDeg: -5, heightM: 0 });
  expect([stream.send(station(OLD), epoch(1)), stream.verdict.why]).toEqual([[], expect.stringMatching(/second time/)]);
});
