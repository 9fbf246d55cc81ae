// RTCM written and read a second time, bit by bit and sharing nothing with src, to hold the product against.

export const bitsOf = (bytes) => [...bytes].map((byte) => byte.toString(2).padStart(8, '0')).join('');

export function crcOf(bytes) {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 16;
    for (let bit = 0; bit < 8; bit++) crc = crc & 0x800000 ? (crc << 1) ^ 0x1864cfb : crc << 1;
  }
  return crc;
}

export function seal(payload) {
  const body = Buffer.from([0xd3, payload.length >> 8, payload.length & 0xff, ...payload]);
  return Buffer.concat([body, Buffer.from(crcOf(body).toString(16).padStart(6, '0'), 'hex')]);
}

/** From [width, value] pairs. */
export function message(fields, trailing = []) {
  const bits = fields.map(([width, value]) => BigInt.asUintN(width, BigInt(value)).toString(2).padStart(width, '0'));
  const bytes = bits.join('').match(/.{1,8}/g);
  return seal([...bytes.map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2)), ...trailing]);
}

export function fieldsOf(frame) {
  const bits = bitsOf(frame.subarray(3, -3));
  let at = 0;
  const take = (width) => {
    at += width;
    return BigInt(`0b0${bits.slice(at - width, at)}`);
  };
  return { u: (width) => Number(take(width)), s: (width) => Number(BigInt.asIntN(width, take(width))) };
}

export const typeOf = (frame) => (frame.length < 8 ? 0 : frame.readUInt16BE(3) >> 4);
export const isStation = (frame) => [1005, 1006, 1032].includes(typeOf(frame));

/** Coordinates are in units of 0.1 mm throughout, so that comparisons are exact. */
export const BASE = [47381049197, -4178638114, 42362167657];
export const plus = (a, b) => a.map((value, axis) => value + b[axis]);
export const inUnits = (metres) => metres.map((value) => Math.round(value * 1e4));

// ITACYL07 minus ITACYL08, from the publication.
export const RIOS = [-30, -350, -130];
export const PALE = [-10, -140, -130];
export const NETWORK = [-60, -170, -120];

export function station([x, y, z] = BASE, { type = 1005, computed = 0, height = 343, trailing = [] } = {}) {
  if (type === 1032)
    return message(
      [
        [12, type],
        [12, 7],
        [12, 9],
        [6, 5],
        [38, x],
        [38, y],
        [38, z],
      ],
      trailing,
    );
  const fields = [
    [12, type],
    [12, 7],
    [6, 21],
    [3, 5],
    [1, computed],
    [38, x],
    [2, 2],
    [38, y],
    [2, 2],
    [38, z],
  ];
  return message(type === 1006 ? [...fields, [16, height]] : fields, trailing);
}

export function positionOf(frame) {
  const { u, s } = fieldsOf(frame);
  const gap = u(12) === 1032 ? 0 : 2;
  u(gap ? 22 : 30);
  const [x, , y, , z] = [s(38), u(gap), s(38), u(gap), s(38)];
  return [x, y, z];
}

export const observation = (timeMs, { type = 1077, more = 0, bytes = 20 } = {}) =>
  message(
    [
      [12, type],
      [12, 7],
      [30, timeMs],
      [1, more],
    ],
    Buffer.alloc(bytes, timeMs % 200),
  );

export const epoch = (second) => [observation(second * 1000, { more: 1 }), observation(second * 1000, { type: 1097 })];

/** Throws on any byte outside a good frame. An unfinished last frame is left out. */
export function strictFrames(bytes) {
  const frames = [];
  for (let at = 0; at + 3 <= bytes.length; ) {
    const end = at + 6 + bytes.readUInt16BE(at + 1);
    if (bytes[at] !== 0xd3 || end > at + 1029) throw new Error(`no frame starts at byte ${at}`);
    if (end > bytes.length) break;
    if (crcOf(bytes.subarray(at, end)) !== 0) throw new Error(`bad CRC at byte ${at}`);
    frames.push(bytes.subarray(at, end));
    at = end;
  }
  return frames;
}

export function cut(bytes, sizes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + (sizes[pieces.length % sizes.length] ?? bytes.length)));
  }
  return pieces;
}

/** Four CMR packets: STX, status, type, length, data, checksum, ETX. */
export const CMR = Buffer.from('0200930401020304a103'.repeat(4), 'hex');
