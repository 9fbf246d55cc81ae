import { expect, test } from 'vitest';
import { EpochBatcher } from '../../src/rtcm/epoch-batcher.ts';
import { BASE, bare, epoch, plus, station } from '../support/rtcm.ts';

const messagesOf = (batches) => batches.map(({ messages }) => messages);

test('a station message in front of an unfinished epoch leaves with it, and one behind a finished epoch at once', () => {
  const batcher = new EpochBatcher();
  expect(batcher.push([station(), epoch(1)[0]])).toEqual([]);
  expect(messagesOf(batcher.push([epoch(1)[1]]))).toEqual([[station(), ...epoch(1)]]);
  expect(messagesOf(batcher.push([station()]))).toEqual([[station()]]);
});

test('an epoch whose last message was filtered out ends when the next begins', () => {
  const batcher = new EpochBatcher();
  expect(batcher.push([epoch(1)[0]])).toEqual([]);
  expect(batcher.push([epoch(2)[0]])).toMatchObject([{ messages: [epoch(1)[0]], endsBetweenEpochs: true }]);
});

test('each epoch of a read is a batch, and a base that has moved does not join the epoch before it', () => {
  const moved = station(plus(BASE, [1, 0, 0]));
  expect(messagesOf(new EpochBatcher().push([...epoch(1), station(), ...epoch(2), bare(1019), moved]))).toEqual([
    epoch(1),
    [station(), ...epoch(2)],
    [bare(1019), moved],
  ]);
});
