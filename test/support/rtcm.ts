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

/** A point on GRS80, in the same units. */
export function placeAt(latDeg, lonDeg, heightM = 800) {
  const [lat, lon, e2] = [(latDeg * Math.PI) / 180, (lonDeg * Math.PI) / 180, 0.0066943800229];
  const normal = 6378137 / Math.sqrt(1 - e2 * Math.sin(lat) ** 2);
  const outward = (normal + heightM) * Math.cos(lat);
  return inUnits([outward * Math.cos(lon), outward * Math.sin(lon), (normal * (1 - e2) + heightM) * Math.sin(lat)]);
}

// ITACYL07 minus ITACYL08, from the publication.
export const RIOS = [-30, -350, -130];
export const PALE = [-10, -140, -130];
export const NETWORK = [-60, -170, -120];

export function station([x, y, z] = BASE, { id = 7, type = 1005, computed = 0, height = 343, trailing = [] } = {}) {
  if (type === 1032)
    return message(
      [
        [12, type],
        [12, id],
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
    [12, id],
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

/** The same 1005 or 1006, at another position. */
export function movedTo(frame, [x, y, z]) {
  const { u } = fieldsOf(frame);
  const [head, , first, , second] = [u(34), u(38), u(2), u(38), u(2)];
  return message(
    [
      [34, head],
      [38, x],
      [2, first],
      [38, y],
      [2, second],
      [38, z],
    ],
    frame.subarray(22, -3),
  );
}

/** Its filler stands where the satellites' mask does. */
export const observation = (timeMs, { id = 7, type = 1077, more = 0, bytes = 20, isEmpty = false } = {}) =>
  message(
    [
      [12, type],
      [12, id],
      [30, timeMs],
      [1, more],
    ],
    Buffer.alloc(bytes, isEmpty ? 0 : 1 + (timeMs % 200)),
  );

export const epoch = (second, id = 7) => [
  observation(Math.round(second * 1000), { id, more: 1 }),
  observation(Math.round(second * 1000), { id, type: 1097 }),
];

const characters = (text) => [...Buffer.from(text)].map((byte) => [8, byte]);

/** A 1300, or with `type` a 1302 or the start of a 1021. */
export const frameName = (name, { type = 1300, year = 1900 } = {}) =>
  message([
    [12, type],
    [5, name.length],
    ...characters(name),
    [16, type === 1300 ? Math.round((year - 1900) * 100) : 0],
  ]);

export const textMessage = (text) =>
  message([[12, 1029], [12, 7], [16, 61000], [17, 0], [7, text.length], [8, text.length], ...characters(text)]);

/** A 1033 that names an antenna and nothing else. */
export const antenna = (name, id = 7) =>
  message([[12, 1033], [12, id], [8, name.length], ...characters(name), [40, 0]]);

export const textOf = (frame) => frame.toString('latin1', 12, frame.length - 3);

/** A message that has its number, and nothing of note after it. */
export const bare = (type) =>
  message([
    [12, type],
    [28, 0],
  ]);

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
