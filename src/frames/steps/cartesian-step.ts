import type { Ecef, Geodetic } from '../../geodesy/coordinates.ts';
import { ellipsoidNamed, toEcef, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { withSignsChanged } from '../../geodesy/helmert.ts';
import { invertNear } from '../../geodesy/inversion.ts';
import { asEcef, asGeodetic, type Space } from '../../geodesy/space.ts';
import type { Spec } from '../schema.ts';
import { quietly, type Run, reversed, type Step } from './step.ts';

/** A map of Cartesian space, in the direction in which its parameters are published. */
export interface CartesianChange extends Pick<Step, 'kind' | 'description' | 'helmert'> {
  forward(point: Ecef, run: Run): Ecef;
  inverse(point: Ecef, run: Run): Ecef;
}

export function cartesianStep(
  change: CartesianChange,
  spec: Partial<Pick<Spec<'helmert'>, 'reverse' | 'to' | 'height'>>,
  input: Space,
): Step {
  const output = { ellipsoid: spec.to ? ellipsoidNamed(spec.to) : input.ellipsoid };
  const [from, to] = spec.reverse ? [output, input] : [input, output];
  const keepsHeight = spec.height === 'keep' || spec.height === 'pass';
  const onSurface = (point: Geodetic, run: Run): Geodetic => {
    const moved = change.forward(
      toEcef(spec.height === 'keep' ? { ...point, heightM: 0 } : point, from.ellipsoid),
      run,
    );
    return { ...toGeodetic(moved, to.ellipsoid), heightM: point.heightM };
  };
  const step: Step = {
    ...change,
    description: [
      ...change.description,
      ...(spec.to ? [`from ${input.ellipsoid.name} to ${output.ellipsoid.name}`] : []),
      ...(keepsHeight ? [`${spec.height === 'keep' ? 'applied at height 0; ' : ''}the height passes unchanged`] : []),
    ],
    input: from,
    output: to,
    helmert: change.helmert && spec.reverse ? withSignsChanged(change.helmert) : change.helmert,
    keepsHeight,
    forward: (point, run) =>
      keepsHeight ? onSurface(asGeodetic(point, from), run) : change.forward(asEcef(point, from), run),
    // Dropping to height 0 on the far ellipsoid would follow the wrong normal, and the round trip would not close.
    inverse: (point, run) =>
      keepsHeight
        ? invertNear((guess) => onSurface(guess, quietly(run)), asGeodetic(point, to))
        : change.inverse(asEcef(point, to), run),
  };
  return spec.reverse ? reversed(step) : step;
}
