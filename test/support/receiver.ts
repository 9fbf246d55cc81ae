// What a receiver makes of the transformation messages, written from their layouts and sharing nothing with src.
import { fieldsOf } from './rtcm.ts';

export function readHelmert(frame) {
  const { u, s } = fieldsOf(frame);
  const name = () => String.fromCharCode(...Array.from({ length: u(5) }, () => u(8)));
  const three = (width, unit) => [s(width) * unit, s(width) * unit, s(width) * unit];
  const axes = () => ({ a: 6370000 + u(24) / 1000, b: 6350000 + u(25) / 1000 });
  const type = u(12);
  return {
    type,
    ...{ names: [name(), name()], id: u(8), companions: u(10), plate: u(5), computation: u(4), heightKind: u(2) },
    area: [s(19) * 2, s(20) * 2, u(14) * 2, u(14) * 2],
    ...{ translation: three(23, 0.001), rotation: three(32, 0.00002), scale: s(25) * 0.00001 },
    ...{ pivot: type === 1022 ? three(35, 0.001) : undefined, source: axes(), target: axes(), quality: [u(3), u(3)] },
  };
}

export function readResiduals(frame) {
  const { u, s } = fieldsOf(frame);
  return {
    ...{ type: u(12), id: u(8), flags: [u(1), u(1)], origin: [s(21) / 2, s(22) / 2], spacing: [u(12) / 2, u(12) / 2] },
    mean: [s(8) * 0.001, s(8) * 0.001, s(15) * 0.01],
    nodes: Array.from({ length: 16 }, () => [s(9) * 0.00003, s(9) * 0.00003, s(9) * 0.001]),
    ...{ interpolation: [u(2), u(2)], quality: [u(3), u(3)], day: u(16) },
  };
}

export function readProjection(frame) {
  const { u, s } = fieldsOf(frame);
  return {
    ...{ type: u(12), id: u(8), method: u(6), lat: s(34) * 11e-9, lon: s(35) * 11e-9 },
    ...{ scale: 0.993 + u(30) * 1e-11, easting: u(36) / 1000, northing: s(35) / 1000 },
  };
}

/** In spacings from the middle of the 16 nodes: within ±0.5 is the central cell. */
export const placeIn = ({ origin, spacing }, [lat, lon]) => [
  (lat * 3600 - origin[0]) / spacing[0],
  (lon * 3600 - origin[1]) / spacing[1],
];

/** [lat, lon, height] after the Helmert step, corrected by the residuals that are looked up at `at`. */
export function corrected(grid, [lat, lon, height], at) {
  const [north, east] = placeIn(grid, at);
  const value = (component) =>
    grid.nodes.reduce((total, node, index) => {
      const weight = (offset) => Math.max(0, 1 - Math.abs(offset));
      return (
        total + node[component] * weight(north - (1.5 - Math.floor(index / 4))) * weight(east - ((index % 4) - 1.5))
      );
    }, grid.mean[component]);
  return [lat + value(0) / 3600, lon + value(1) / 3600, height - value(2)];
}

/** [lat, lon, height] through a 1021 in the linear form. */
export function afterHelmert({ translation, rotation, scale, source, target }, [lat, lon, height]) {
  const radians = Math.PI / 180;
  const normal = ({ a, b }, phi) => a ** 2 / Math.hypot(a * Math.cos(phi), b * Math.sin(phi));
  const [n, [rx, ry, rz]] = [normal(source, lat * radians), rotation.map((arcsec) => (arcsec / 3600) * radians)];
  const [x, y] = [Math.cos, Math.sin].map((part) => (n + height) * Math.cos(lat * radians) * part(lon * radians));
  const z = (n * (source.b / source.a) ** 2 + height) * Math.sin(lat * radians);
  const turned = [x + rz * y - ry * z, y - rz * x + rx * z, z + ry * x - rx * y];
  const [u, v, w] = turned.map((value, axis) => translation[axis] + value * (1 + scale / 1e6));
  let phi = lat * radians;
  for (let round = 0; round < 9; round++) {
    phi = Math.atan2(w + (1 - (target.b / target.a) ** 2) * normal(target, phi) * Math.sin(phi), Math.hypot(u, v));
  }
  return [phi / radians, Math.atan2(v, u) / radians, Math.hypot(u, v) / Math.cos(phi) - normal(target, phi)];
}
