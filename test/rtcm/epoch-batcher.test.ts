import { expect, test } from 'vitest';
import { EpochBatcher } from '../../src/rtcm/epoch-batcher.ts';
import { BASE, bare, epoch, observation, plus, station, strictFrames } from '../support/rtcm.ts';

const moved = station(plus(BASE, [1, 0, 0]));

/** Each push gives the messages of the batches that it released. */
function batcher() {
  let released = [];
  const real = new EpochBatcher({
    newsAt: (bytes, start) => (moved.equals(bytes.subarray(start, start + moved.length)) ? 'changed' : undefined),
    release: ({ bytes }) => released.push(strictFrames(Buffer.from(bytes))),
  });
  return (...messages) => {
    released = [];
    real.push(Buffer.concat(messages.flat()));
    return released;
  };
}

test('a station message in front of an unfinished epoch leaves with it, and a repeat behind one with the next', () => {
  const push = batcher();
  expect([push(station(), epoch(1)[0]), push(epoch(1)[1])]).toEqual([[], [[station(), ...epoch(1)]]]);
  expect([push(station()), push(epoch(2))]).toEqual([[], [[station(), ...epoch(2)]]]);
});

test('a base that has moved leaves at once, and apart from what was waiting', () => {
  const push = batcher();
  push(epoch(1));
  expect([push(station()), push(moved)]).toEqual([[], [[station()], [moved]]]);
});

test('an epoch whose last message was filtered out ends when the next begins', () => {
  const push = batcher();
  expect([push(epoch(1)[0]), push(epoch(2)[0])]).toEqual([[], [[epoch(1)[0]]]]);
});

test('each epoch of a read is a batch, and a base that has moved does not join the epoch before it', () => {
  expect(batcher()(epoch(1), station(), epoch(2), bare(1019), moved)).toEqual([
    epoch(1),
    [station(), ...epoch(2)],
    [bare(1019), moved],
  ]);
});

test('an epoch that never ends is let go at 64 KB, with no message lost', () => {
  const push = batcher();
  const part = observation(1000, { more: 1, bytes: 987 });
  const released = Array.from({ length: 66 }, () => push(part));
  expect([released.slice(0, -1).flat(), released.at(-1)]).toEqual([[], [new Array(66).fill(part)]]);
});
