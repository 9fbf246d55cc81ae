import { expect, test } from 'vitest';
import { planDelivery } from '../../src/delivery/plan.ts';
import { StreamRewriter } from '../../src/delivery/stream-rewriter.ts';
import { loadFrame } from '../../src/frames/load.ts';
import { folderWith, frameWith } from '../support/files.ts';
import { BASE, epoch, plus, positionOf, station } from '../support/rtcm.ts';

const OLD = plus(BASE, [300, 0, 0]);
const ELSEWHERE = plus(BASE, [0, 1e7, 0]);

async function rewriterFor(name, settings = {}, isNetwork = false) {
  const positions = { alfa: { source: BASE.map((units) => units / 1e4), target: OLD.map((units) => units / 1e4) } };
  const spec = frameWith([{ translation: { xyz: [0.02, 0, 0], stations: { ALFA: [0.03, 0, 0] } } }], {
    knownStations: { positions },
  });
  const rewriter = new StreamRewriter(
    planDelivery(await loadFrame(folderWith({ f: spec }).path('f')), settings),
    { name, isNetwork },
    () => {},
  );
  return { rewriter, serve: (...frames) => rewriter.rewrite(frames, 0).map(positionOf) };
}

test('a base is recognised by its position, whatever it is called and even if it names itself in 1032', async () => {
  const { serve } = await rewriterFor('anything');
  expect(serve(station(BASE), station(BASE, { type: 1032 }), station(BASE))).toEqual([OLD, OLD, OLD]);
});

test('a base that is still in the old frame is not shifted twice', async () => {
  const { serve, rewriter } = await rewriterFor('anything');
  expect(serve(station(OLD))).toEqual([OLD]);
  expect(rewriter.placement.why).toMatch(/still sends station ALFA in OLD/);
  expect(serve(station(BASE))).toEqual([OLD]);
});

test('an antenna above a listed marker is that station', async () => {
  const { serve } = await rewriterFor('anything');
  // 1 m up at 41.88° N, 5.04° W.
  const antenna = plus(BASE, [7417, -654, 6676]);
  expect(serve(station(antenna, { type: 1006, height: 10000 }))).toEqual([plus(antenna, [300, 0, 0])]);
});

test.each([
  [
    'anything',
    plus(BASE, [-1000, 0, 0]),
    /ALFA is broadcast 100.0 mm from its position in NEW and 130.0 mm from its position in OLD/,
  ],
  ['ALFA1', ELSEWHERE, /1000.000 m from/],
])('%s at neither position is withheld, observations too, until it is back', async (name, position, why) => {
  const { rewriter, serve } = await rewriterFor(name);
  expect(rewriter.rewrite([station(position), ...epoch(1)], 0)).toEqual([]);
  expect([rewriter.withheld, rewriter.latestStations]).toEqual([expect.stringMatching(why), []]);
  expect(serve(station(BASE))).toEqual([OLD]);
});

test('an unknown base, and a virtual one on a known mark, take the network translation', async () => {
  const { serve } = await rewriterFor('anything');
  expect(serve(station(ELSEWHERE), station(OLD, { computed: 1 }))).toEqual(
    [ELSEWHERE, OLD].map((base) => plus(base, [200, 0, 0])),
  );
});

test('a virtual base follows the frame of the station behind it', async () => {
  const { serve } = await rewriterFor('anything');
  expect(serve(station(ELSEWHERE, { computed: 1 }), station(OLD, { type: 1032 }))).toEqual([ELSEWHERE, OLD]);
});

test('after a reconnect, a virtual base that was in the old frame waits for a new 1032', async () => {
  const { serve, rewriter } = await rewriterFor('anything');
  const virtual = station(ELSEWHERE, { computed: 1 });
  serve(virtual, station(OLD, { type: 1032 }));
  rewriter.forgetStations(0);
  expect([serve(...epoch(1), virtual), rewriter.withheld]).toEqual([[], expect.stringMatching(/no 1032 has shown/)]);
  expect(serve(virtual, station(BASE, { type: 1032 }))).toEqual(
    [ELSEWHERE, BASE].map((base) => plus(base, [200, 0, 0])),
  );
});

test('a virtual base that was in the old frame and moves waits for a new 1032', async () => {
  const { serve } = await rewriterFor('anything');
  const moved = plus(ELSEWHERE, [-200, 0, 0]);
  serve(station(ELSEWHERE, { computed: 1 }), station(OLD, { type: 1032 }));
  expect(serve(station(ELSEWHERE, { computed: 1 }))).toEqual([ELSEWHERE]);
  expect(serve(station(moved, { computed: 1 }), ...epoch(1))).toEqual([]);
  serve(station(BASE, { type: 1032 }));
  expect(serve(station(moved, { computed: 1 }))).toEqual([ELSEWHERE]);
});

test.each([
  ['new', OLD, BASE, [200, 0, 0]],
  ['old', BASE, OLD, [0, 0, 0]],
])('when a 1032 turns to the %s frame, the last base is neither used nor replayed', async (_, before, after, move) => {
  const { serve, rewriter } = await rewriterFor('anything');
  const virtual = station(ELSEWHERE, { computed: 1 });
  serve(virtual, station(before, { type: 1032 }));
  expect([serve(station(after, { type: 1032 }), ...epoch(1)), rewriter.latestStations]).toEqual([[], []]);
  expect(serve(virtual)).toEqual([plus(ELSEWHERE, move)]);
});

test("a network's master station in the old frame is not shifted twice, and a base merely near one is served", async () => {
  const { serve } = await rewriterFor('anything', {}, true);
  expect(serve(station(OLD), station(plus(BASE, [0, 50000, 0])))).toEqual([OLD, plus(BASE, [200, 50000, 0])]);
});

test('under broadcast, old coordinates are withheld, since the rover would transform them again', async () => {
  const { serve, rewriter } = await rewriterFor('anything', { delivery: 'broadcast' });
  expect([serve(station(OLD)), rewriter.withheld]).toEqual([[], expect.stringMatching(/second time/)]);
});
