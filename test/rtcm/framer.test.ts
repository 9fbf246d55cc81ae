import fc from 'fast-check';
import { expect, test } from 'vitest';
import { crc24q, SpanCrcs } from '../../src/rtcm/crc.ts';
import { FormatSniffer } from '../../src/rtcm/foreign-format.ts';
import { Framer } from '../../src/rtcm/framer.ts';
import { CMR, crcOf, cut, observation, seal, station } from '../support/rtcm.ts';

const anyFrame = fc.uint8Array({ maxLength: 1023, size: 'medium' }).map(seal);
const anyNoise = fc.array(fc.oneof(fc.constantFrom(0xd3, 0, 1, 3), fc.nat(255)), { maxLength: 40 }).map(Buffer.from);
const anyCuts = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });

function frameAll(pieces) {
  const framer = new Framer();
  return { frames: [...pieces.flatMap((piece) => framer.push(piece)), ...framer.end()], counts: framer.counts };
}

test('the CRC has the standard check value', () => {
  expect(crc24q(Buffer.from('123456789'))).toBe(0xcde703);
});

test('the CRC of a span is that of its bytes', () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 1100, maxLength: 1100 }),
      fc.nat(70),
      fc.nat(1029),
      (bytes, start, length) => {
        expect(new SpanCrcs(bytes).of(start, start + length)).toBe(crcOf(bytes.subarray(start, start + length)));
      },
    ),
  );
});

test('no good frame is lost to noise, however the stream is cut', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(anyNoise, anyFrame)), anyCuts, (parts, sizes) => {
      const bytes = Buffer.concat(parts.flat());
      const { frames, counts } = frameAll(cut(bytes, sizes));
      expect(frames).toEqual(parts.map(([, frame]) => frame));
      expect(counts.noiseBytes).toBe(Buffer.concat(parts.map(([noise]) => noise)).length);
      expect(counts).toEqual(frameAll([bytes]).counts);
    }),
  );
});

test('a flipped bit costs its own frame and no other', () => {
  const [first, second, third] = [observation(1), station(), observation(2)];
  for (let bit = 0; bit < second.length * 8; bit++) {
    const damaged = Buffer.from(second);
    damaged[bit >> 3] ^= 1 << (bit & 7);
    expect(frameAll([first, damaged, third]).frames).toEqual([first, third]);
  }
});

test('a bad CRC is counted once', () => {
  const damaged = Buffer.from(station());
  damaged[10] ^= 1;
  expect(frameAll([observation(1), damaged, observation(2)]).counts).toEqual({ crcFailures: 1, noiseBytes: 25 });
});

test('frames behind a false preamble are released when the input pauses, and an unfinished frame is kept', () => {
  const framer = new Framer();
  const next = observation(2);
  expect(framer.push(Buffer.concat([Buffer.from('d303ff', 'hex'), station(), next.subarray(0, 9)]))).toEqual([]);
  expect(framer.unblock()).toEqual([station()]);
  expect(framer.push(next.subarray(9))).toEqual([next]);
});

test('noise full of preambles never makes the framer hold more than a frame', () => {
  const framer = new Framer();
  for (let read = 0; read < 20; read++) {
    expect(framer.push(Buffer.alloc(65_536, 'd303', 'hex'))).toEqual([]);
    expect(framer.pendingBytes).toBeLessThan(1029);
  }
});

test.each([
  ['CMR', CMR],
  ['u-blox UBX', Buffer.from('b5620a0400000e34', 'hex')],
  ['NMEA', Buffer.from('$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n')],
  ['UTF-16 text', Buffer.from('\ufeff     2.10', 'utf16le')],
  ['HTML', Buffer.from('<!DOCTYPE html><p>Log in')],
  [undefined, Buffer.concat(Array.from({ length: 4000 }, (_, index) => seal([index >> 8, index & 0xff]).subarray(5)))],
])('a stream of %s is named', (name, bytes) => {
  const sniffer = new FormatSniffer();
  sniffer.add(bytes);
  expect(sniffer.identify()?.name).toBe(name);
});
